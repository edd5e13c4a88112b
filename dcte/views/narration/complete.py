"""The sentences for the algorithms that prove an optimum by trying values."""

from dcte.views.narration.sentence import Sentence, Step, Teller, assigned, cost, say
from dcte.views.narration.tables import variables_of


def _given(step: Step) -> str:
    return assigned(step.body["values"]) or "no values"


def _estimate(step: Step) -> Sentence:
    wording = "{a} tells {b} the least that its branch costs for each choice of {}, as a guide"
    return say(wording, variables_of(step))


def _assign(step: Step) -> Sentence:
    wording = "{a} tries {}, and tells its child {b} to give a value up once it costs {}"
    return say(wording, _given(step), cost(step.body["threshold"]))


def _cost(step: Step) -> Sentence:
    lower, upper = cost(step.body["lower_bound"]), step.body["upper_bound"]
    span = f"at least {lower}" if upper is None else f"from {lower} to {cost(upper)}"
    span = f"exactly {lower}" if upper == step.body["lower_bound"] is not None else span
    wording = "{a} tells its parent {b} that, given {}, its branch's least cost is {}"
    return say(wording, _given(step), span)


def _terminate(step: Step) -> Sentence:
    if not step.body:
        return say("{a} tells {b} that the search is over, so it keeps its best values")
    if step.body["optimum"] is None:
        return say("{a} tells {b} to stop, as the problem has no solution")
    wording = "{a} has settled on {}, and tells {b} to stop once its branch costs {}"
    return say(wording, _given(step), cost(step.body["optimum"]))


def _order(step: Step) -> Sentence:
    if step.body["next"] is None:
        return say("{a} tells {b} that its branch comes last, as agents choose one after another")
    wording = "{a} tells {b} that {} comes after its branch, as agents choose one after another"
    return say(wording, step.body["next"])


def _path(step: Step) -> Sentence:
    wording = "{a} passes {b} the values so far ({}), which will cost at least {}"
    told = say(wording, _given(step), cost(step.body["lower_bound"]))
    if (best := step.body["upper_bound"]) is None:
        return told.then(say(", for {b} to extend"))
    return told.then(say(" and so may yet beat {}", cost(best)))


def _backtrack(step: Step) -> Sentence:
    best = step.body["upper_bound"]
    why = "is allowed" if best is None else f"can beat {cost(best)}"
    return say("{a} asks {b} to try its next value, as nothing more on this path {}", why)


def _greedy(step: Step) -> Sentence:
    return say("{a} tells {b} to fit its values to {}, for a quick first solution", _given(step))


def _cut(step: Step) -> Sentence:
    wording = "{a} asks {b} for its table with {} fixed, as the whole table would be too large"
    return say(wording, _given(step))


TELLERS: dict[str, Teller] = {
    "ESTIMATE": _estimate,
    "VALUE": _assign,
    "COST": _cost,
    "TERMINATE": _terminate,
    "LINEUP": _order,
    "PATH": _path,
    "BACKTRACK": _backtrack,
    "GREEDY": _greedy,
    "CUT": _cut,
}
