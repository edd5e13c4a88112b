"""Finds the sentence for a message or a crash: what the agent did, and why."""

from typing import Any

from dcte.common.text import counted
from dcte.common.units import show_bytes
from dcte.logs.reader import Log
from dcte.logs.settings import as_text
from dcte.model.events import FaultLine, LoggedMessage, fields_of, forms_tree
from dcte.model.registry import BUILT_IN
from dcte.views.narration.rows import FORMATION, SOLVING
from dcte.views.narration.sentence import Facts, Sentence, listed, say


class Narrator:
    def __init__(self, log: Log) -> None:
        self._log = log
        entry = BUILT_IN.get(as_text(log.start.settings.get("algorithm", "")))
        self._sends = entry.sends if entry else None
        self._parents: dict[str, str] = {}

    def sentence(self, message: LoggedMessage) -> Sentence:
        told = self._from_rows(message)
        if message.get("resent"):
            crashed = any(fault.agent == message["to"] for fault in self._log.faults)
            why = "no receipt came or {b} restarted" if crashed else "no receipt came"
            told = say(f"Sent again, as {why}: ").then(told)
        return told.then(say("; but the message is lost." if message.get("lost") else "."))

    def _from_rows(self, message: LoggedMessage) -> Sentence:
        rows = SOLVING.get(message["type"], [])
        if forms_tree(message) or message.get("resent"):  # a repeat is not marked as formation
            rows = FORMATION.get(message["type"], []) + rows
        facts = self._facts(message)
        row = next((row for row in rows if row.fits(facts)), None)
        return row.sentence(facts) if row else _unfamiliar(message)

    def _facts(self, message: LoggedMessage) -> Facts:
        """The body's fields, and in capitals what follows from the rest of the line."""
        body, tables = message.get("body", {}), message.get("functions", [])
        scope = dict.fromkeys(x for table in tables for x in table["scope"])
        filtering = [working for working in message.get("working", []) if working["dropped"]]
        facts: dict[str, Any] = {
            **body,
            "BODY": body,
            "SENDS": self._sends,
            "UPWARD": self._is_upward(message),
            "TUPLES": message["tuples"],
            "TABLES": tables,
            "SCOPE": listed(scope) or "no variable",
            "EMPTY": any(table["tuples"] == 0 for table in tables),
            "LEFT_OUT": sum(table["unfiltered"] - table["tuples"] for table in tables),
        }
        if filtering:
            facts["FILTERED"] = sum(len(working["dropped"]) for working in filtering)
            facts["K"] = filtering[0]["k"]
        if (dropped := message.get("dropped")) and any(dropped.values()):
            facts["PRUNED"], facts["NO_ROOM"] = dropped["filtered"], dropped["no_room"]
        best = body.get("cost", body.get("upper_bound"))
        facts["BOUNDS_MEET"] = best is not None and best == body.get("lower_bound")
        return facts

    def _is_upward(self, message: LoggedMessage) -> bool | None:
        """Whether it goes towards the root. None if it is not on an edge of the tree."""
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


def fault_sentence(fault: FaultLine) -> str:
    agent = as_text(fault.agent)
    if fault.event == "crash":
        return f"{agent} crashes, and forgets all but what it was told before the run."
    if not fault.replayed:
        return f"{agent} has recovered: it starts again from what it was told before the run."
    return f"{agent} has recovered, by going through {counted(fault.replayed, 'message')} again."
