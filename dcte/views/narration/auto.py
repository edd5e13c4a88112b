"""The sentences for the messages that only `auto` sends."""

from dcte.common.units import show_bytes
from dcte.views.narration.sentence import Sentence, Step, Teller, assigned, cost, counted, say
from dcte.views.narration.tables import filtering, variables_of


def _shift(step: Step) -> Sentence:
    return say(
        "{a} and {b} even out the costs on {}: totals stay the same, but bounds rise",
        variables_of(step),
    )


def _bounds(step: Step) -> Sentence:
    if not step.message.get("functions"):
        return say("{a} tells its parent {b} that it has no new costs to report for its branch")
    what = "exactly" if step.body["exact"] else "at least"
    wording = (
        f"{{a}} tells its parent {{b}} {what} what its branch will cost for each choice of {{}}"
    )
    return say(wording, variables_of(step)).then(filtering(step))


def _probe(step: Step) -> Sentence:
    wording = "{a} asks {b} what its branch really costs for the most promising {} of {}"
    return say(wording, counted(step.message["tuples"], "choice"), variables_of(step)).then(
        _dropped(step)
    )


def _answer(step: Step) -> Sentence:
    if not step.message["tuples"]:
        return say("{a} answers {b} that none of the choices came through its branch").then(
            _dropped(step)
        )
    wording = "{a} answers {b} with its branch's cost for the {} that came through"
    return say(wording, counted(step.message["tuples"], "choice")).then(_dropped(step))


def _dropped(step: Step) -> Sentence:
    dropped = step.message.get("dropped")
    if not dropped or not any(dropped.values()):
        return say("")
    wording = "; it filtered out {} and had no room for {}"
    return say(wording, counted(dropped["filtered"], "tuple"), f"{dropped['no_room']:,}")


def _size(step: Step) -> Sentence:
    wording = "{a} tells {b} that exact tables in its branch would hold {}, so the root can plan"
    return say(wording, counted(step.body["total"], "tuple"))


def _easy(step: Step) -> Sentence:
    if step.body["easy"]:
        return say("{a} tells {b} that exact tables are small enough, so one pass will do")
    return say("{a} tells {b} that exact tables would be large, so they start with smaller ones")


def _nogoods(step: Step) -> Sentence:
    wording = "{a} tells its parent {b} of {} by which values above can restrict its branch"
    return say(wording, counted(step.body["nogoods"], "forbidden tuple"))


def _states(step: Step) -> Sentence:
    wording = "{a} asks {b} to price {}: choices above that forbid the same below count as one"
    return say(wording, counted(step.message["tuples"], "case"))


def _prices(step: Step) -> Sentence:
    what = "least cost" if step.body["exact"] else "best cost that it had room to find"
    return say(
        "{a} answers {b} with its branch's {} in {}", what, counted(step.message["tuples"], "case")
    )


def _count(_: Step) -> Sentence:
    return say("{a} asks {b} how much its branch has sent, to keep within the limit on bytes")


def _counted(step: Step) -> Sentence:
    wording = "{a} tells {b} that its branch has sent {}, to keep within the limit on bytes"
    return say(wording, show_bytes(step.body["spent"][0]))


def _walks(step: Step) -> Sentence:
    wording = (
        "{a} tells {b} its values in each of {} ({} in the first), so that {b} can vary its own"
    )
    return say(
        wording, counted(step.body["walkers"], "trial solution"), assigned(step.body["values"])
    )


def _search(step: Step) -> Sentence:
    """A walker is one of the trial solutions that the agents improve side by side."""
    body = step.body
    if "cost" in body:
        wording = "{a} passes {b} the cost of a trial solution so far ({}), to keep the best one"
        return say(wording, cost(body["cost"]))
    if "look_ups" in body:
        return say("{a} tells {b} what a step of search takes in its branch, so the root can plan")
    if "walkers" in body:
        start = "from the best so far" if body["from_best"] else "at random"
        return say(
            "{a} tells {b} to start {} {}", counted(body["walkers"], "trial solution"), start
        )
    if "sweeps" in body:
        wording = "{a} tells {b} to copy the better trial solutions, then vary them for {}"
        return say(wording, counted(body["sweeps"], "round"))
    if "costs_above_least" in body:
        return say("{a} tells {b} what each trial solution costs in its branch, to rank them")
    if "walker" in body:
        return say(
            "{a} asks {b} for trial solution {}'s exact cost: it may be the best", body["walker"]
        )
    if "share" in body:
        return say("{a} tells {b} that the search pauses, so that they can work on a proof")
    if body:
        raise KeyError("not one of the search's messages")
    return _count(step)


_STAGES: dict[str, Teller] = {
    "shift": _shift,
    "bounds": _bounds,
    "probe": _probe,
    "answer": _answer,
    "nogoods": _nogoods,
    "states": _states,
    "prices": _prices,
}
TELLERS: dict[str, Teller] = {
    "CF": lambda step: _STAGES[step.body["stage"]](step),
    "SIZE": _size,
    "EASY": _easy,
    "AUDIT": _count,
    "AUDITED": _counted,
    "SEARCH": _search,
    "VALUE": _walks,
}
