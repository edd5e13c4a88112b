"""Writes XCSP 2.1 within FRODO's schema: soft relations, whole values and plain identifiers."""

import html
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import cast

import numpy as np

from dcte.common.errors import InputError
from dcte.common.text import first_few
from dcte.formats.labels import Label, distinct_spellings, identifier
from dcte.formats.writing import as_listing, finite_bound, left_out
from dcte.model.constraint import FORBIDDEN, Constraint, Number
from dcte.model.problem import Problem
from dcte.model.variable import DomainValue

_JAVA_INT = 2**31
_SCHEMA = (
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
    'xsi:noNamespaceSchemaLocation="src/frodo2/algorithms/XCSPschema.xsd"'
)


def write_xcsp(problem: Problem, notes: list[str]) -> Iterator[str]:
    """The file's lines. What changed is added to `notes`."""
    if not problem.variables:
        raise InputError("XCSP needs at least one variable")
    return _Writer(problem, notes).lines()


class _Writer:
    def __init__(self, problem: Problem, notes: list[str]) -> None:
        self.problem = problem
        self.notes = notes
        self.unowned = [v.name for v in problem.variables if v.owner is None]
        groups = {
            "variable": [variable.name for variable in problem.variables],
            "agent": problem.agents,
            "constraint": [constraint.name for constraint in problem.constraints],
            "added": [f"a_{name}" for name in self.unowned],
        }
        # The schema makes all these names XML ids, so that no two may be the same.
        keys = [(kind, name) for kind, names in groups.items() for name in names]
        self.ids = dict(zip(keys, distinct_spellings([name for _, name in keys], _id), strict=True))
        self.values = [_written_values(variable.values) for variable in problem.variables]
        self.total = 0.0  # of the largest costs written so far
        self.has_decimals = False

    def lines(self) -> Iterator[str]:
        problem = self.problem
        yield f'<?xml version="1.0" encoding="UTF-8"?>\n<instance {_SCHEMA}>'
        bound = finite_bound(problem)
        yield "  " + _element(
            "presentation",
            name="".join(letter if letter.isprintable() else " " for letter in problem.name),
            maxConstraintArity=max([1, *(len(c.scope) for c in problem.constraints)]),
            maximize=str(problem.objective == "max").lower(),
            format="XCSP 2.1_FRODO",
            dcteBound=None if bound is None else _number(bound),
        )
        yield from _section("agents", list(self._agents()))
        domains: dict[Sequence[int], str] = {}
        variables = list(self._variables(domains))
        yield from _section("domains", [_domain(name, values) for values, name in domains.items()])
        yield from _section("variables", variables)
        relations: dict[tuple[int, int, str, str], str] = {}
        constraints = list(self._constraints(relations))
        yield from _section("relations", [_relation(name, *key) for key, name in relations.items()])
        yield from _section("constraints", constraints)
        yield "</instance>"
        self.notes += self._changes()

    def _named(
        self, kind: str, name: str, values: Sequence[DomainValue] | None = None
    ) -> dict[str, str]:
        written = self.ids[kind, name]
        label = Label(None if written == name else name, values).text()
        return {"name": written, "dcte": label} if label else {"name": written}

    def _agents(self) -> Iterator[str]:
        for agent in self.problem.agents:
            yield _element("agent", **self._named("agent", agent))
        added = Label(added=True).text()
        for name in self.unowned:
            yield _element("agent", name=self.ids["added", f"a_{name}"], dcte=added)

    def _variables(self, domains: dict[Sequence[int], str]) -> Iterator[str]:
        for variable, values in zip(self.problem.variables, self.values, strict=True):
            owner = variable.owner
            original = None if values is variable.values else variable.values
            yield _element(
                "variable",
                **self._named("variable", variable.name, original),
                domain=domains.setdefault(values, f"d{len(domains)}"),
                agent=self.ids[
                    ("added", f"a_{variable.name}") if owner is None else ("agent", owner)
                ],
            )

    def _constraints(self, relations: dict[tuple[int, int, str, str], str]) -> Iterator[str]:
        for constraint in self.problem.constraints:
            scope = constraint.scope or (0,)  # a relation's arity is at least 1
            reference = relations.setdefault(self._table(constraint, scope), f"r{len(relations)}")
            yield _element(
                "constraint",
                **self._named("constraint", constraint.name),
                arity=len(scope),
                scope=" ".join(self.ids["variable", self.problem.variables[v].name] for v in scope),
                reference=reference,
                agent=None if constraint.owner is None else self.ids["agent", constraint.owner],
            )

    def _table(self, constraint: Constraint, scope: Sequence[int]) -> tuple[int, int, str, str]:
        """The arity, the number of tuples, the default cost and the tuples."""
        rows, costs, default = as_listing(constraint)
        order = np.argsort(costs, kind="stable")
        listed = list(zip(costs[order].tolist(), rows[order].tolist(), strict=True))
        listed = listed or [(default, [0] * len(scope))]  # the schema wants a tuple
        finite = {default, *(cost for cost, _ in listed)} - {math.inf, FORBIDDEN}
        self.total += max(map(abs, finite), default=0)
        self.has_decimals |= any(cost % 1 for cost in finite)
        domains = [self.values[variable] for variable in scope]
        runs = []
        for cost, group in groupby(listed, key=lambda pair: pair[0]):
            tuples = (
                " ".join([str(values[index]) for values, index in zip(domains, row, strict=True)])
                for _, row in group
            )
            runs.append(f"{self._cost(cost)}:{'|'.join(tuples)}")
        return len(scope), len(listed), self._cost(default), "|".join(runs)

    def _cost(self, cost: Number) -> str:
        if cost in (math.inf, FORBIDDEN):
            return "infinity" if self.problem.objective == "min" else "-infinity"
        return _number(cost)

    def _changes(self) -> Iterator[str]:
        problem = self.problem
        restored = "dcte restores the originals from the 'dcte' attributes"
        ids = self.ids.items()
        if renamed := [
            f"{old} is {new}" for (kind, old), new in ids if kind != "added" and old != new
        ]:
            yield f"FRODO needs distinct, plain names, so {first_few(renamed)}; {restored}"
        pairs = zip(problem.variables, self.values, strict=True)
        if numbered := [variable.name for variable, new in pairs if new is not variable.values]:
            names = first_few(numbered)
            yield f"values are numbered from 0, in their order, for {names}; {restored}"
        if self.unowned:
            names = first_few(self.unowned)
            yield f"FRODO needs an owner for each variable: one was added for {names}"
        if constants := [c.name for c in problem.constraints if not c.scope]:
            yield f"constant costs were put on {problem.variables[0].name}: {first_few(constants)}"
        if finite_bound(problem) is not None:
            yield f"FRODO has no global bound, so only dcte applies the bound of {problem.ub}"
        if self.has_decimals or self.total >= _JAVA_INT:
            yield (
                "the costs are not all 32-bit integers: in FRODO's agent file, set the parser's "
                'utilClass="frodo2.solutionSpaces.AddableReal"'
            )
        yield from left_out(problem, "XCSP", agents=False)


def _id(name: str) -> str:
    return "_PUBLIC" if name == "PUBLIC" else identifier(name)  # FRODO's word for no owner


def _written_values(values: Sequence[DomainValue]) -> Sequence[int]:
    """`values` itself if FRODO can hold them, and otherwise their positions."""
    if all(type(value) is int and abs(value) < _JAVA_INT for value in values):
        return cast("Sequence[int]", values)
    return range(len(values))


def _number(number: Number) -> str:
    """With no exponent, which the schema does not allow."""
    if math.isinf(number):
        return "infinity" if number > 0 else "-infinity"
    return str(int(number)) if number % 1 == 0 else f"{Decimal(str(number)):f}"


def _domain(name: str, values: Sequence[int]) -> str:
    whole_range = len(values) > 2 and all(v == n for n, v in enumerate(values, values[0]))
    text = f"{values[0]}..{values[-1]}" if whole_range else " ".join(map(str, values))
    return _element("domain", text, name=name, nbValues=len(values))


def _relation(name: str, arity: int, count: int, default: str, text: str) -> str:
    return _element(
        "relation",
        text,
        name=name,
        arity=arity,
        nbTuples=count,
        semantics="soft",
        defaultCost=default,
    )


def _section(tag: str, children: Sequence[str]) -> Iterator[str]:
    yield f'  <{tag} nb{tag.title()}="{len(children)}">'
    yield from (f"    {child}" for child in children)
    yield f"  </{tag}>"


def _element(tag: str, text: str = "", /, **attributes: object) -> str:
    pairs = "".join(f" {k}={_quoted(str(v))}" for k, v in attributes.items() if v is not None)
    return f"<{tag}{pairs}>{text}</{tag}>" if text else f"<{tag}{pairs}/>"


def _quoted(text: str) -> str:
    text = html.escape(text, quote=False)
    return "'" + text.replace("'", "&apos;") + "'" if '"' in text else f'"{text}"'
