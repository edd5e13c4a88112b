"""The sentences for the messages of `--tree minfill`, which takes variables out one at a time."""

from dcte.views.narration.sentence import Sentence, Step, Teller, counted, listed, say


def _border(step: Step) -> Sentence:
    wording = "{a} tells {b}, who owns some of them, that its constraints tie {} together"
    return say(wording, listed(step.body["owners"]))


def _queue(step: Step) -> Sentence:
    if not step.body["fills"]:
        return say("{a} tells {b} that its branch has no variable to put in order")
    wording = "{a} proposes {} to {b} as the first to take out, as that adds the fewest new links"
    return say(wording, listed(step.body["fills"]))


def _turn(step: Step) -> Sentence:
    if not step.body["fills"]:
        return say("{a} hands the token to {b}: this order of the variables is ready to be judged")
    wording = "{a} hands the token to {b}, whose variable adds the fewest new links; {} to go"
    return say(wording, counted(step.body["left"], "variable"))


def _clique(step: Step) -> Sentence:
    wording = (
        "{a} takes {} out of the graph, and tells {b} that this ties its neighbours ({}) together"
    )
    return say(wording, step.body["eliminated"], listed(step.body["owners"]))


def _fill(step: Step) -> Sentence:
    wording = "{a} tells {b} how many new links its {} would now add, so the next can be chosen"
    return say(wording, counted(len(step.body["fills"]), "variable"))


def _verdict(step: Step) -> Sentence:
    found = "is" if step.body["best"] else "is not"
    then = (
        "they will try another" if step.body["again"] else "they will build the tree from the best"
    )
    return say("{a} tells {b} that this order {} the best so far, and that {}", found, then)


def _seating(step: Step) -> Sentence:
    place = "the root" if step.body["parent"] is None else f"a child of {step.body['parent']}"
    wording = "{a} tells {b} that the chosen order makes it {}, with {} directly below it"
    return say(wording, place, counted(step.body["children"], "agent"))


def _tops(step: Step) -> Sentence:
    wording = "{a} tells {b} that the order left {} with no parent, so that a root can be chosen"
    return say(wording, listed(step.body["subtrees"]))


TELLERS: dict[str, Teller] = {
    "BORDER": _border,
    "QUEUE": _queue,
    "TURN": _turn,
    "CLIQUE": _clique,
    "FILL": _fill,
    "VERDICT": _verdict,
    "SEATING": _seating,
    "TOPS": _tops,
}
