"""The sentences for the algorithms that improve their values round by round."""

from typing import Any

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


def _value(step: Step) -> Sentence:
    wording = "{a} tells {b} that it has {}, so that {b} can weigh its own values against that"
    told = say(wording, assigned(step.body["values"]))
    if marked := step.body.get("marked_by"):
        wording = "; as it is stuck, it also penalises {} that they share"
        return told.then(say(wording, counted(len(marked), "constraint")))
    return told


def _amount(gain: Any) -> str:
    if isinstance(gain, dict):
        return f"mend {counted(gain['hard_constraints'], 'hard constraint')}"
    return f"gain {cost(gain)}"


def _gain(step: Step) -> Sentence:
    gains = step.body["gains"]
    if not gains:
        return say("{a} tells {b} that it has nothing to gain, so it is not in {b}'s way")
    wording = "{a} tells {b} that {}: among neighbours, only the greatest gain may move"
    return say(wording, listed(f"changing {x} would {_amount(gain)}" for x, gain in gains.items()))


def _offer(step: Step) -> Sentence:
    if not (offers := step.body["offers"]):
        return say("{a} tells {b} that it offers no joint move this round, so {b} need not wait")
    wording = "{a} offers {b} to change {} together, which may gain what neither can alone"
    return say(wording, listed(f"{offer['from']} and {offer['to']}" for offer in offers))


def _reply(step: Step) -> Sentence:
    if not step.body["gains"]:
        return say("{a} declines {b}'s offer, as it made one itself or can do as well without it")
    wording = "{a} accepts {b}'s offer as its best move, and asks it to take {}"
    return say(wording, assigned(step.body["values"]))


def _go(step: Step) -> Sentence:
    if step.body["variables"]:
        return say(
            "{a} tells {b} that their joint move beats its other neighbours', so it is ready"
        )
    return say("{a} calls off its joint move with {b}, as another neighbour's move comes first")


def _costed(step: Step) -> str:
    return listed(dict.fromkeys(x for costs in step.body["costs"] for x in costs))


def _q(step: Step) -> Sentence:
    wording = (
        "{a} tells {b} what each value of {} costs elsewhere, for the constraints that {b} runs"
    )
    return say(wording, _costed(step))


def _r(step: Step) -> Sentence:
    wording = "{a} tells {b} the least that each value of {} costs on its side, so {b} can choose"
    return say(wording, _costed(step))


def _best(step: Step) -> Sentence:
    body = step.body
    if "changes" in body:
        return say("{a} tells {b} when its values changed, so that {b} can price each round")
    if "cost_from_round" in body:
        return say("{a} tells {b} what its branch cost in each round, to find the best round")
    if "candidate" in body:
        return say(
            "{a} puts {} forward to {b}, as the agent to add up each round's cost",
            body["candidate"],
        )
    if "yes" in body:
        vote = "for" if body["yes"] else "against"
        return say(
            "{a} votes {} {b}'s candidate for the agent that adds up each round's cost", vote
        )
    return say(
        "{a} tells {b} that round {} was the best, so all keep their values from it", body["round"]
    )


TELLERS: dict[str, Teller] = {
    "VALUE": _value,
    "GAIN": _gain,
    "OFFER": _offer,
    "REPLY": _reply,
    "GO": _go,
    "Q": _q,
    "R": _r,
    "BESTROUND": _best,
}
