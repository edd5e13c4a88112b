"""The sentences for the messages that form a tree."""

from dcte.views.narration.sentence import Sentence, Step, Teller, counted, listed, say


def _elect(step: Step) -> Sentence:
    if step.body["lowest"] is None:
        return say("{a} tells {b} that the root, which was chosen beforehand, is on its side")
    wording = "{a} tells {b} that {} comes first among the agents on its side, to elect a root"
    return say(wording, step.body["lowest"])


def _best(step: Step) -> Sentence:
    if step.body["link"] is None:
        return say("{a} tells {b} that no link on its side leads to another part of the tree")
    return say(
        "{a} tells {b} that the best link from its side to another part of the tree is {}–{}, "
        "whose ends share {}",
        *step.body["link"],
        counted(step.body["weight"], "variable"),
    )


def _join(step: Step) -> Sentence:
    [taken] = step.body.values()
    if taken:
        return say("{a} takes its link to {b} into the tree, as the best way out of its part")
    return say("{a} tells {b} that its part of the tree did not choose their link this time")


def _fragment(step: Step) -> Sentence:
    wording = (
        "{a} tells {b} that {} leads its part of the tree, so {b} knows if they are joined yet"
    )
    return say(wording, step.body["leader"])


def _hop(step: Step) -> Sentence:
    kind, hops = step.body.values()
    return {
        "offer": say(
            "{a} offers {b} a path to the root ({}), as each wants the shortest",
            counted(hops, "hop"),
        ),
        "ack": say(
            "{a} answers {b}'s offer, so that the root can tell when the paths have settled"
        ),
        "done": say("{a} tells {b} that the paths to the root have settled"),
    }[kind]


def _vars(step: Step) -> Sentence:
    if not step.body["holders"]:
        return say("{a} tells its parent {b} that its branch shares no variable with the rest")
    wording = (
        "{a} tells its parent {b} that its branch shares {} with the rest, so {b} must carry that"
    )
    return say(wording, listed(step.body["holders"]))


def _start(step: Step) -> Sentence:
    if not step.body["separator"]:
        return say("{a} tells its child {b} to start; they share no variable")
    wording = "{a} tells its child {b} to start, and that tables between them are on {}"
    return say(wording, listed(step.body["separator"]))


def _count(step: Step) -> Sentence:
    wording = "{a} tells {b} that its branch has {}, so the root can tell when all have joined"
    return say(wording, counted(step.body["agents"], "agent"))


def _degree(step: Step) -> Sentence:
    wording = "{a} tells {b} that it has {}, as the search visits the best connected first"
    return say(wording, counted(step.body["neighbours"], "neighbour"))


def _census(step: Step) -> Sentence:
    wording = "{a} tells {b} that its side has {}, of which {} is best connected, to elect a root"
    return say(wording, counted(step.body["agents"], "agent"), step.body["best"])


def _root(step: Step) -> Sentence:
    wording = "{a} tells {b} that {} is the root, and that the search of their part starts at {}"
    return say(wording, step.body["root"], step.body["first"])


def _visit(step: Step) -> Sentence:
    wording = (
        "{a}, at depth {}, hands {b} the search's token; if {b} has no place yet, it hangs from {a}"
    )
    return say(wording, step.body["depth"])


def _lineage(step: Step) -> Sentence:
    if not step.body["owners"]:
        return say("{a} tells its child {b} that it depends on no variable above it")
    wording = "{a} tells its child {b} which agents above it own {}, on which its branch depends"
    return say(wording, listed(step.body["owners"]))


TELLERS: dict[str, Teller] = {
    "COUNT": _count,
    "DEGREE": _degree,
    "CENSUS": _census,
    "ROOT": _root,
    "VISIT": _visit,
    "LINEAGE": _lineage,
    "ELECT": _elect,
    "BEST": _best,
    "JOIN": _join,
    "FRAGMENT": _fragment,
    "HOP": _hop,
    "VARS": _vars,
    "START": _start,
}
