"""A table's `rows` from a CSV file: which line is the header, and what each column holds."""

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from dcte.common.errors import InputError, did_you_mean
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.formats.scenario.cells import MARKS, Numbers, ValueCells, folded, tidy
from dcte.formats.scenario.domains import Domain
from dcte.formats.scenario.keys import Warnings, keyword
from dcte.formats.scenario.nodes import Node
from dcte.formats.scenario.sheets import Sheet, SheetRow
from dcte.model.constraint import Number, Objective, checked_cost
from dcte.model.labelled import COST_COLUMNS

CSV_KEYS = ("each", "column", "decimal")

_HEADER_WITHIN = 100  # the header must be among this many non-empty rows
_NO_COSTS = "no row below the header has a cost"
_TOTALS = ("", "total", "totals", "total:", "grand total", "sum", "summe", "gesamt", "totaal")

Rows = dict[tuple[int, ...], Number]
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class _Entry:
    """The cells of one tuple of one table."""

    line: int
    table: int
    values: Sequence[str]
    cost: str


class _NoHeader(Exception):
    """This line does not name the variables."""


class CsvRows:
    def __init__(
        self,
        path: Path,
        keys: Mapping[str, Node],
        domains: Mapping[str, Domain],
        objective: Objective,
        warnings: Warnings,
    ) -> None:
        """`keys` are the constraint's, and `domains` those of all the scenario's variables."""
        self._path = path
        self._domains = domains
        self._objective = objective
        self._warnings = warnings
        self._column = keys["column"].name("'column'") if "column" in keys else None
        self._mark = _decimal_mark(keys["decimal"]) if "decimal" in keys else None
        self._doubts: list[tuple[int, str, str]] = []  # line, text, topic

    def table(self, variables: list[str] | None) -> tuple[list[str], Rows]:
        """One table: a column a variable, and one of costs. None leaves them to the header."""

        def read(header: SheetRow, body: list[SheetRow], separator: str) -> tuple[list[str], Rows]:
            columns = _named(header[1], self._domains if variables is None else variables)
            if not columns or len(columns) < len(set(variables or ())):
                raise _NoHeader
            scope = variables or list(columns)
            cost = self._cost_column(header[1], columns.values())
            places = [columns[name] for name in scope]
            entries = []
            for line, cells in body:
                make_room()
                _check_width(line, cells, header[1], [*places, cost])
                values = [_cell(cells, place) for place in places]
                entries.append(_Entry(line, 0, values, _cell(cells, cost)))
            return scope, self._tables([scope], entries, separator)[0]

        return self._first_that_reads(read, variables)

    def each(self, variables: list[str]) -> list[Rows]:
        """A unary table for each variable, whose costs are one column, or else one row."""

        def read(header: SheetRow, body: list[SheetRow], separator: str) -> list[Rows]:
            if len(columns := _named(header[1], variables)) == len(variables):
                entries = self._by_columns(header, body, [columns[name] for name in variables])
            else:
                entries = self._by_rows(header, body, variables)
            return self._tables([[name] for name in variables], entries, separator)

        return self._first_that_reads(read, variables)

    def _by_columns(
        self, header: SheetRow, body: list[SheetRow], places: list[int]
    ) -> list[_Entry]:
        costed = [(n, cells) for n, cells in body if any(_cell(cells, p) for p in places)]
        if not costed:
            raise InputError(_NO_COSTS)
        others = [
            place
            for place in range(len(header[1]))
            if place not in places and any(_cell(cells, place) for _, cells in costed)
        ]
        named = [p for p in others if header[1][p] and not _named([header[1][p]], self._domains)]
        if self._column is not None:
            side = self._chosen_column(header[1])
        elif leading := [place for place in others if place < min(places)]:
            side = next((place for place in leading if place in named), leading[-1])
        elif named:
            side = named[0]
        else:
            raise InputError("no column holds the values: put them in the first")
        entries = []
        for line, cells in costed:
            make_room()
            _check_width(line, cells, header[1], [side, *places])
            value = [_cell(cells, side)]
            entries += [_Entry(line, n, value, _cell(cells, p)) for n, p in enumerate(places)]
        return entries

    def _by_rows(
        self, header: SheetRow, body: list[SheetRow], variables: list[str]
    ) -> list[_Entry]:
        for side in range(min(3, len(header[1]))):
            rows = _named([_cell(cells, side) for _, cells in body], variables)
            if len(rows) == len(variables):
                break
        else:
            raise _NoHeader
        places = [
            p for p, value in enumerate(header[1]) if p > side and folded(value) not in _TOTALS
        ]
        if not places:
            raise _NoHeader
        entries = []
        for number, name in enumerate(variables):
            make_room(200 * len(places))
            line, cells = body[rows[name]]
            _check_width(line, cells, header[1], places)
            entries += [_Entry(line, number, [header[1][p]], _cell(cells, p)) for p in places]
        return entries

    def _first_that_reads(
        self, read: Callable[[SheetRow, list[SheetRow], str], Answer], variables: list[str] | None
    ) -> Answer:
        """Tries each separator and each line as the header, since a title may look like one."""
        try:
            sheet = Sheet.read(self._path, self._words(variables))
        except InputError as error:
            raise error.at(self._path) from None
        failures: list[tuple[int, InputError]] = []
        heads: list[str] = []
        for separator in sheet.separators:
            try:
                lines = list(sheet.lines(separator))
            except InputError as error:
                failures.append((0, error))
                continue
            for place, header in enumerate(lines[:_HEADER_WITHIN]):
                heads += header[1] if place < 10 else []
                self._doubts = []
                try:
                    answer = read(header, lines[place + 1 :], separator)
                except _NoHeader:
                    continue
                except InputError as error:
                    failures.append((sum(map(bool, header[1])), error.at(None, header[0])))
                    continue
                for line, text, topic in self._doubts:
                    self._warnings.add(Node(str(self._path), line), text, f"{self._path} {topic}")
                return answer
        if failures:  # the widest header is the likeliest, and then the one that got furthest
            raise max(failures, key=lambda f: (f[0], f[1].line or 0))[1].at(self._path)
        raise InputError(_no_header(heads, variables), self._path)

    def _words(self, variables: list[str] | None) -> list[str]:
        names = list(self._domains) if variables is None else variables
        domains = [d.values for d in {self._domains[name] for name in names}]
        values = (v for d in domains if not isinstance(d, range) for v in d if isinstance(v, str))
        return [*names, *values, self._column or ""]

    @cached_property
    def _folded_names(self) -> set[str]:
        return set(map(folded, self._domains)) - {*COST_COLUMNS}

    def _chosen_column(self, header: list[str]) -> int:
        assert self._column is not None
        if not (found := _named(header, [self._column])):
            hint = did_you_mean(self._column, header)
            raise InputError(f"there is no column {shown(self._column)}{hint}")
        return found[self._column]

    def _cost_column(self, header: list[str], taken: Collection[int]) -> int:
        others = [place for place, name in enumerate(header) if name and place not in taken]
        if self._column is not None:
            return self._chosen_column(header)
        for place in others:
            if folded(header[place]) in self._folded_names:
                cause = f"the column {shown(header[place])} is a variable"
                raise InputError(f"{cause}: add it to 'variables', or use 'each' for a table each")
        called = [place for place in others if folded(header[place]) in COST_COLUMNS]
        if len(found := called or others) == 1:
            return found[0]
        if not others:
            raise InputError("no column holds the costs: add one called 'cost'")
        names = ", ".join(shown(header[place]) for place in others[:5])
        raise InputError(f"which of {names} holds the costs? Call it 'cost', or add `column: NAME`")

    def _tables(self, scopes: list[list[str]], entries: list[_Entry], separator: str) -> list[Rows]:
        finders = [[ValueCells(name, self._domains[name]) for name in scope] for scope in scopes]
        entries = [entry for entry in entries if entry.cost]  # a note, or a tuple left out
        if not entries:
            raise InputError(_NO_COSTS)
        make_room(16 * len(entries))
        cells = [
            cell
            for entry in entries
            for cell, finder in zip(entry.values, finders[entry.table], strict=True)
            if not finder.is_word(cell)
        ]
        line = 0  # of the entry being read
        numbers = Numbers(
            itertools.chain(cells, (entry.cost for entry in entries)),
            separator,
            self._mark,
            lambda text: self._doubts.append((line, text, "decimal")),
        )
        tables: list[Rows] = [{} for _ in scopes]
        for entry in entries:
            make_room()
            line, own = entry.line, finders[entry.table]
            try:
                row = tuple(f.index(c, numbers) for f, c in zip(own, entry.values, strict=True))
            except InputError as error:
                blank = not any(entry.values)
                if line == entries[-1].line != entries[0].line and (blank or _is_total(entry)):
                    self._doubts[:0] = [(line, "the last row is left out, as a total", "total")]
                elif (
                    line != entries[0].line
                    or numbers.read(entry.cost) is not None
                    or not (blank or entry.cost[0] in "([")
                ):
                    raise error.at(None, line) from None  # neither a total nor a row of units
                continue
            cost = self._cost(entry, numbers)
            if (earlier := tables[entry.table].setdefault(row, cost)) != cost:
                cause = f"the tuple {shown(' '.join(entry.values))} has two costs"
                raise InputError(f"{cause}, {earlier} and {cost}", line=line)
        return tables

    def _cost(self, entry: _Entry, numbers: Numbers) -> Number:
        try:
            if (number := numbers.read(entry.cost)) is None:
                raise InputError(f"a cost must be a number or inf, not {shown(entry.cost)}")
            return checked_cost(number, self._objective)
        except InputError as error:
            raise error.at(None, entry.line) from None


def _decimal_mark(node: Node) -> str:
    word = keyword(node.scalar("'decimal'").text)
    if word not in (*MARKS, *MARKS.values()):
        raise node.error(f"'decimal' is 'point' or 'comma', not {shown(word)}")
    return MARKS.get(word, word)


def _is_total(entry: _Entry) -> bool:
    return folded(next(filter(None, entry.values))) in _TOTALS


def _cell(cells: list[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _named(cells: list[str], names: Collection[str]) -> dict[str, int]:
    """Where each of `names` stands among the cells: as it is spelt, or else nearly so."""
    spelt = {tidy(name): name for name in names}
    nearly: dict[str, str | None] = {}
    for text, name in spelt.items():
        nearly[folded(text)] = None if folded(text) in nearly else name
    exact = {spelt[cell] for cell in cells if cell in spelt}
    found: dict[str, int] = {}
    for place, cell in enumerate(cells):
        match = spelt.get(cell, nearly.get(folded(cell)))
        if match is None or (cell not in spelt and match in exact):
            continue
        if found.setdefault(match, place) != place:
            raise InputError(f"{shown(match)} is named twice")
    return found


def _check_width(line: int, cells: list[str], header: list[str], used: list[int]) -> None:
    """Refuse digits under no heading: the sign of a number split by the separator."""
    spilt = len(cells) > len(header) and any(c.isdigit() for c in cells[max(used) + 1 :][:1])
    after = [p + 1 for p in used if p + 1 not in used and not _cell(header, p + 1)]
    if spilt or any(_cell(cells, place).isdigit() for place in after):
        cause = "the row has more cells than the header"
        raise InputError(f"{cause}: put quotes around a number with a comma", line=line)


def _no_header(cells: list[str], variables: list[str] | None) -> str:
    known = set(map(folded, cells))
    for name in variables or ():
        if folded(name) not in known:
            return f"no column is named after the variable {shown(name)}{did_you_mean(name, cells)}"
    return "no line names the variables: the header needs a column for each"
