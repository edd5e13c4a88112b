"""The sentences for crashes, and for the messages that make up for faults."""

from dcte.logs.settings import as_text
from dcte.model.events import FaultLine
from dcte.views.narration.sentence import Sentence, Step, Teller, counted, say


def fault_sentence(fault: FaultLine) -> str:
    agent = as_text(fault.agent)
    if fault.event == "crash":
        return f"{agent} crashes, and forgets all but what it was told before the run."
    if not fault.replayed:
        return f"{agent} has recovered: it starts again from what it was told before the run."
    return f"{agent} has recovered, by going through {counted(fault.replayed, 'message')} again."


def _ack(step: Step) -> Sentence:
    wording = "{a} gives {b} a receipt (number {}), so that {b} need not send the same again"
    return say(wording, step.body["number"])


def _order(step: Step) -> Sentence:
    wording = "{a} leaves {} with {b} on the order of its messages, to redo them if it crashes"
    return say(wording, counted(step.body["entries"], "note"))


def _restart(step: Step) -> Sentence:
    wording = "{a} has restarted ({}), and asks {b} for all its messages again"
    return say(wording, f"after crash {step.body['life']}")


def _state(step: Step) -> Sentence:
    wording = "{a} tells the restarted {b} that it has had {} from it, so {b} need not repeat any"
    return say(wording, counted(step.body["received"], "message"))


TELLERS: dict[str, Teller] = {"ACK": _ack, "ORDER": _order, "RESTART": _restart, "STATE": _state}
