"""Writes toulbar2's .cfn, in the part of the format that its old and new versions all read."""

import re
from collections.abc import Iterator, Sequence

from dcte.common.text import first_few
from dcte.formats.fixed_point import FixedPoint
from dcte.formats.labels import Label, distinct_spellings
from dcte.formats.writing import as_listing, is_numbered, left_out
from dcte.model.constraint import Constraint
from dcte.model.problem import Problem
from dcte.model.variable import DomainValue

_MAX_FULL_ARITY = 3  # toulbar2 counts the least cost of a wider full table twice


def write_cfn(problem: Problem, notes: list[str]) -> Iterator[str]:
    """The file's lines. What changed is added to `notes`."""
    fixed = FixedPoint(problem)
    names = distinct_spellings([variable.name for variable in problem.variables], _word)
    titles = distinct_spellings([constraint.name for constraint in problem.constraints], _word)
    variables, labels, respelt = [], [], []
    for variable, name in zip(problem.variables, names, strict=True):
        words = None if is_numbered(variable.values) else _value_words(variable.values)
        variables.append(f'"{name}": {len(variable.values) if words is None else _list(words)}')
        label = Label(
            None if name == variable.name else variable.name,
            None if words in (None, list(variable.values)) else variable.values,
        ).text()
        if label:
            labels.append(f"# dcte {name} {label}")
            respelt.append(variable.name)
    if respelt:
        notes.append(
            f".cfn cannot spell the name or the values of {first_few(respelt)}: other solvers see "
            "stand-ins, and dcte restores the originals from comments in the file"
        )
    pairs = zip(problem.constraints, titles, strict=True)
    if retitled := [f"{c.name} is {title}" for c, title in pairs if c.name != title]:
        notes.append(f".cfn cannot spell some constraints' names: {first_few(retitled)}")
    meant = fixed.meant_bound()
    notes += [*fixed.notes, *left_out(problem, ".cfn", agents=True)]

    mustbe = f"{'<' if fixed.sign == 1 else '>'}{fixed.in_users_units(fixed.bound)}"
    if mustbe[1:].startswith("-0."):
        notes.append(f"toulbar2 drops the sign of a bound between -1 and 0, such as {mustbe}")
    yield f'{{"problem": {{"name": "{_word(problem.name)}", "mustbe": "{mustbe}"}},'
    if meant:
        yield f"# dcte: the bound {mustbe} stands for {meant}"
    yield from labels
    yield '"variables": {'
    yield ",\n".join(f"  {variable}" for variable in variables)
    yield '},\n"functions": {'
    # Old versions have no "inf". This cost reaches the bound despite any negative costs.
    forbidden = fixed.bound - sum(fixed.floors) + (10**fixed.decimals if any(fixed.floors) else 0)
    for place, (constraint, title) in enumerate(zip(problem.constraints, titles, strict=True), 1):
        scope = _list([names[variable] for variable in constraint.scope])
        table = _table(constraint, fixed, forbidden)
        yield f'  "{title}": {{"scope": {scope}, {table}}}{"," if place < len(titles) else ""}'
    yield "}}"


def _table(constraint: Constraint, fixed: FixedPoint, forbidden: int) -> str:
    def spelt(costs: object) -> list[str]:
        return [fixed.in_users_units(cost) for cost in fixed.written(costs, 0, forbidden)]

    if not constraint.scope:
        return f'"costs": [{spelt(constraint.cost_at(()))[0]}]'
    if constraint.tuples is None and len(constraint.scope) <= _MAX_FULL_ARITY:
        return f'"costs": [{", ".join(spelt(constraint.costs))}]'
    rows, costs, default = as_listing(constraint)
    listed = ",".join(
        f"\n    {', '.join(map(str, row))}, {cost}"
        for row, cost in zip(rows.tolist(), spelt(costs), strict=True)
    )
    return f'"defaultcost": {spelt(default)[0]}, "costs": [{listed}]'


def _word(name: str) -> str:
    """A string may not look like a number, nor hold a separator."""
    word = "".join(letter if letter.isprintable() else "_" for letter in name)
    word = re.sub(r'[\s/#\[\]{}:,"\\]', "_", word)
    return word if word and word[0] not in "0123456789+-." else f"v{word}"


def _value_words(values: Sequence[DomainValue]) -> list[str]:
    return distinct_spellings([str(value) for value in values], _word)


def _list(words: Sequence[str]) -> str:
    return "[" + ", ".join(f'"{word}"' for word in words) + "]"
