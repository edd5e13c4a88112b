"""The sentences for the algorithms that pass cost tables along a tree."""

from dcte.views.narration.sentence import (
    Sentence,
    Step,
    Teller,
    assigned,
    cost,
    counted,
    listed,
    say,
)

_EXACT = ("dcte", "cte", "ctef", "dpop", "mb-dpop")
_BOUNDED = ("dmcte", "mcte", "dmctef", "mctef", "dimctef", "imctef")


def _cf(step: Step) -> Sentence:
    tables = step.message.get("functions", [])
    if not tables:
        return say(
            "{a} has no costs on its side to report, and tells {b} so, since {b} waits for it"
        )
    if any(table["tuples"] == 0 for table in tables):
        wording = (
            "{a} sends {b} an empty table: nothing on its side is both allowed and below the bound"
        )
        return say(wording).then(filtering(step))
    if step.algorithm in _BOUNDED:
        wording = (
            "{a} sums the costs on its side in small groups, and sends {} on {} to {b}: "
            "the least that this side can cost"
        )
        told = say(wording, counted(len(tables), "table"), variables_of(step))
    elif step.algorithm in _EXACT:
        wording = (
            "{a} sums the costs on its side, and sends {b} the least total for each choice of {}"
        )
        told = say(wording, variables_of(step))
    else:
        wording = "{a} sends {} on {} to {b}, so that {b} can allow for the costs on {a}'s side"
        told = say(wording, counted(len(tables), "table"), variables_of(step))
    return told.then(filtering(step))


def variables_of(step: Step) -> str:
    scopes = (table["scope"] for table in step.message.get("functions", []))
    return listed(dict.fromkeys(x for scope in scopes for x in scope)) or "no variable"


def filtering(step: Step) -> Sentence:
    message = step.message
    if dropping := [working for working in message.get("working", []) if working["dropped"]]:
        tuples = counted(sum(len(working["dropped"]) for working in dropping), "tuple")
        wording = "; on the way it filtered out {} that could not beat {}"
        return say(wording, tuples, cost(dropping[0]["k"]))
    if missing := sum(t["unfiltered"] - t["tuples"] for t in message.get("functions", [])):
        return say("; it leaves out {}, forbidden or too costly", counted(missing, "tuple"))
    return say("")


def _ss(step: Step) -> Sentence:
    if not step.body["values"]:
        return say("{a} has no values to pass on, and tells {b} to go ahead")
    return say(
        "{a} has chosen {}, and tells {b}, whose values must agree", assigned(step.body["values"])
    )


def _ub(step: Step) -> Sentence:
    best, bound = cost(step.body["cost"]), cost(step.body["lower_bound"])
    if step.upward:
        wording = (
            "{a} tells its parent {b} that its branch's values cost {}, "
            "and that no solution costs less than {}"
        )
        return say(wording, best, bound)
    if step.upward is None:
        return say("{a} passes {b} a cost of {} and a lower bound of {}", best, bound)
    if step.body["cost"] is None:
        told = say(
            "{a} tells its child {b} that no solution is known, and the lower bound is {}", bound
        )
    else:
        wording = (
            "{a} tells its child {b} that a solution costs {}, and that none costs less than {}"
        )
        told = say(wording, best, bound)
    if step.body["cost"] is not None and step.body["cost"] == step.body["lower_bound"]:
        return told.then(say(", so it is optimal"))
    return told.then(say(", so they go on")) if step.body.get("next") else told


TELLERS: dict[str, Teller] = {"CF": _cf, "SS": _ss, "UB": _ub}
