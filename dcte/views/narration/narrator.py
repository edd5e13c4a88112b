"""One plain sentence for a message: what the agent did, and why."""

from contextlib import suppress

from dcte.common.units import show_bytes
from dcte.logs.reader import Log
from dcte.logs.settings import as_text
from dcte.model.events import LoggedMessage, fields_of, forms_tree
from dcte.views.narration import auto as told_auto
from dcte.views.narration import complete as told_complete
from dcte.views.narration import faults as told_faults
from dcte.views.narration import formation as told_forming
from dcte.views.narration import local as told_local
from dcte.views.narration import minfill as told_minfill
from dcte.views.narration import tables as told_tables
from dcte.views.narration.sentence import Sentence, Step, Teller, counted, listed, say

# Protocols may give one name to messages with different fields. The first teller that finds its
# fields tells the message.
_FORMING: tuple[dict[str, Teller], ...] = (told_forming.TELLERS, told_minfill.TELLERS)
_SOLVING: tuple[dict[str, Teller], ...] = tuple(
    family.TELLERS for family in (told_auto, told_tables, told_complete, told_local, told_faults)
)


class Narrator:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._algorithm = as_text(log.start.settings.get("algorithm", ""))
        self._parents: dict[str, str] = {}

    def sentence(self, message: LoggedMessage) -> Sentence:
        told = self._told(message)
        if message.get("resent"):
            crashed = any(fault.agent == message["to"] for fault in self._log.faults)
            why = "no receipt came" + " or {b} restarted" * crashed
            told = say(f"Sent again, as {why}: ").then(told)
        return told.then(say("; but the message is lost." if message.get("lost") else "."))

    def _told(self, message: LoggedMessage) -> Sentence:
        step = Step(message, message.get("body", {}), self._algorithm, self._upward(message))
        kind = message["type"]
        may_form = forms_tree(message) or message.get("resent")  # a repeat is not marked
        for tellers in _FORMING + _SOLVING if may_form else _SOLVING:
            if kind in tellers:
                with suppress(LookupError, TypeError, AttributeError, ValueError):
                    return tellers[kind](step)
        return _unfamiliar(message)

    def _upward(self, message: LoggedMessage) -> bool | None:
        if not self._parents and self._log.tree:
            self._parents = {edge.agents[1]: edge.agents[0] for edge in self._log.tree.edges}
        if self._parents.get(message["from"]) == message["to"]:
            return True
        return False if self._parents.get(message["to"]) == message["from"] else None


def _unfamiliar(message: LoggedMessage) -> Sentence:
    content = [f"{name}={as_text(value)}" for name, value in fields_of(message)]
    if tables := message.get("functions"):
        content.insert(0, counted(len(tables), "cost table"))
    told = say(
        "{a} sends {b} a message of type {} ({})", message["type"], show_bytes(message["bytes"])
    )
    if content:
        told = told.then(say(" with {}", listed(content)))
    return told.then(say(", to form the tree")) if forms_tree(message) else told
