"""One set of names for the logs of a run's parties.

A party's log calls a variable that only passes through it `#7`, and its third value `#7=2`.
Two parties may also have given one name to different constraints, and so to their rules' states.
"""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from dcte.logs.names import users_name
from dcte.model.events import LoggedMessage, StartLine
from dcte.model.result import Tree

_NUMBERED = re.compile(r"#([0-9]{1,18})(?:=([0-9]{1,18}))?")


class RunNames:
    """What the parties know between them. `starts` has each one's first line, by its name."""

    def __init__(self, starts: Mapping[str, StartLine]) -> None:
        named: dict[int, tuple[str, str]] = {}  # by number: the first party to name it, and how
        self.values: dict[int, list[Any]] = {}
        for party, start in starts.items():
            numbers = numbers_of(start)
            for name, number in numbers.items():
                named.setdefault(number, (party, name))
            for variable in start.problem.variables:
                if variable.values is not None and variable.name in numbers:
                    self.values.setdefault(numbers[variable.name], variable.values)
        uses = Counter(name for _, name in named.values())
        self.variables = {
            number: name if uses[name] == 1 else f"{party}.{name}"
            for number, (party, name) in named.items()
        }
        uses = Counter(c.name for start in starts.values() for c in start.problem.constraints)
        self.clashing = {name for name, count in uses.items() if count > 1}  # of constraints


def numbers_of(start: StartLine) -> Mapping[str, int]:
    return start.party.numbers if start.party else {}


class Renaming:
    """Puts one party's lines into the run's names."""

    def __init__(self, party: str, start: StartLine, run: RunNames) -> None:
        self._party, self._run = party, run
        numbers = numbers_of(start)
        self._changed = {x: run.variables[n] for x, n in numbers.items() if run.variables[n] != x}
        # A user's own name or value may look like a number, as the colour `#123` does.
        values = (value for v in start.problem.variables for value in v.values or ())
        self._literal = {*numbers, *start.agents, *(v for v in values if isinstance(v, str))}

    def constraint(self, name: str) -> str:
        """It may be a piece of a rule."""
        clashes = name in self._run.clashing or users_name(name) in self._run.clashing
        return f"{self._party}.{name}" if clashes else name

    def message(self, message: LoggedMessage) -> LoggedMessage:
        """Changes it in place."""
        if "body" in message:
            message["body"] = self._within(message["body"])
        for table in message.get("functions", ()):
            self._table(table, "rows")
        for working in message.get("working", ()):
            for source in (*working["inputs"], *working["filters"]):
                self._table(source, "rows")
                if name := source.get("name"):
                    source["name"] = self.constraint(name)
            self._table(working, "dropped")
        return message

    def tree(self, tree: Tree) -> Tree:
        clusters = [
            cluster.model_copy(
                update={
                    "chi": self._within(cluster.chi),
                    "psi": [self.constraint(name) for name in cluster.psi],
                }
            )
            for cluster in tree.clusters
        ]
        edges = [e.model_copy(update={"separator": self._within(e.separator)}) for e in tree.edges]
        return tree.model_copy(update={"clusters": clusters, "edges": edges})

    def _table(self, table: Any, rows: str) -> None:
        scope = self._within(table["scope"])
        columns = [place for place, name in enumerate(scope) if name != table["scope"][place]]
        table["scope"] = scope
        for row in table.get(rows, ()) if columns else ():
            for place in columns:
                row[place] = self._within(row[place])

    def _within(self, item: Any) -> Any:
        if isinstance(item, str):
            return self._word(item)
        if isinstance(item, list):
            return [self._within(each) for each in item]
        if isinstance(item, dict):
            return {str(self._word(key)): self._within(each) for key, each in item.items()}
        return item

    def _word(self, word: str) -> Any:
        found = word not in self._literal and _NUMBERED.fullmatch(word)
        if not found or (number := int(found[1])) not in self._run.variables:
            return self._changed.get(word, word)
        if found[2] is None:
            return self._run.variables[number]
        index, values = int(found[2]), self._run.values.get(number, ())
        return values[index] if index < len(values) else index
