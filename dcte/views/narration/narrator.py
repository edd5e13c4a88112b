"""Finds the sentence for a message, a crash or a change: what happened, and why."""

from typing import Any

from dcte.common.text import counted
from dcte.common.units import show_bytes
from dcte.logs.names import is_charge
from dcte.logs.reader import Log
from dcte.logs.settings import as_text
from dcte.model.events import ChangeLine, FaultLine, LoggedMessage, fields_of, forms_tree
from dcte.model.registry import BUILT_IN
from dcte.model.result import Tree
from dcte.views.narration.rows import FORMATION, SOLVING
from dcte.views.narration.sentence import Facts, Sentence, listed, say


class Narrator:
    """It goes by what the log has read so far, so it must be asked as each line is read."""

    def __init__(self, log: Log) -> None:
        self._log = log
        entry = BUILT_IN.get(as_text(log.start.settings.get("algorithm", "")))
        self._sends = entry.sends if entry else None
        self._tree: Tree | None = None
        self._parents: dict[str, str] = {}  # in that tree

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
        answering = self._log.answering_from
        facts: dict[str, Any] = {
            **body,
            "BODY": body,
            "SENDS": self._sends,
            "UPWARD": self._is_upward(message),
            "ANSWERING": answering is not None and message["iteration"] >= answering,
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
        if (tree := self._log.latest_tree) and tree is not self._tree:
            self._tree = tree
            self._parents = {edge.agents[1]: edge.agents[0] for edge in tree.edges}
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


def aside_sentence(log: Log, line: FaultLine | ChangeLine) -> str:
    """For a line between the messages."""
    return fault_sentence(line) if isinstance(line, FaultLine) else _change_sentence(log, line)


def _change_sentence(log: Log, change: ChangeLine) -> str:
    charged = bool(log.start.settings.get("change_cost"))

    def stated(constraints: list[str]) -> list[str]:
        return [name for name in constraints if not (charged and is_charge(name))]

    def clause(verb: str, **names: list[str]) -> str:
        groups = [
            f"the {noun}{'s' * (len(each) > 1)} {listed(each)}"
            for noun, each in names.items()
            if each
        ]
        if len(groups) > 2:
            groups = [f"{groups[0]}, {groups[1]},", groups[2]]
        return f"{verb} {' and '.join(groups)}" if groups else ""

    old_variables, old_constraints = log.problem.replaced[change.step]
    variables = [variable.name for variable in change.variables]
    constraints = stated([constraint.name for constraint in change.constraints])
    removed = change.removed
    clauses = [
        clause(
            "adds",
            agent=change.agents,
            variable=[name for name in variables if name not in old_variables],
            constraint=[name for name in constraints if name not in old_constraints],
        ),
        clause(
            "changes",
            variable=[name for name in variables if name in old_variables],
            constraint=[name for name in constraints if name in old_constraints],
        ),
        clause(
            "removes",
            agent=removed.agents,
            variable=removed.variables,
            constraint=stated(removed.constraints),
        ),
    ]
    title = f"Step {change.step:,}" + (f" ({as_text(change.name)})" if change.name else "")
    return f"{title} {'; it '.join(filter(None, clauses)) or 'leaves the problem as it was'}."


def fault_sentence(fault: FaultLine) -> str:
    agent = as_text(fault.agent)
    if fault.event == "crash":
        return f"{agent} crashes, and forgets all but what it was told before the run."
    if not fault.replayed:
        return f"{agent} has recovered: it starts again from what it was told before the run."
    return f"{agent} has recovered, by going through {counted(fault.replayed, 'message')} again."
