"""Decomposes rules (global constraints) into small cost functions over added state variables.

A rule becomes a chain that reads its variables in the order they were declared, so that the chains
of different rules line up. After each variable, a state variable holds what matters of the values
so far. A function that decides a state variable has it last in its scope.

A limit on every value's count is one joint chain, whose state holds all the counts, if its messages
would stay small. Otherwise it is a chain for each value, or for `all_different` a function for
each pair. Those parts of a soft rule share a relaxation variable (the `relaxation`), whose value 1
switches them all off and costs the penalty.

Under `penalty_each` a chain's functions charge for the excess as it becomes certain. There are no
pairs then, and the relaxation variable stands only for the `penalty`.

A relaxation variable may be 1 though the rule holds, so one solution has two encodings. Where
solutions are listed, *flags* take its place: one after each part, true if any so far is broken.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError
from dcte.model.automata import (
    BROKEN,
    ExcessLayer,
    Layer,
    Reserve,
    counts_automaton,
    excess_automaton,
    negated,
    sum_automaton,
)
from dcte.model.constraint import FORBIDDEN, Constraint, Number, one_cost
from dcte.model.problem import Problem
from dcte.model.rule import Rule, exact
from dcte.model.totals import Count, Takers, binding_counts, excess_costs, surely_broken, whole_sum
from dcte.model.variable import DomainValue

MAX_TRANSITIONS = 50_000_000  # (state, value) pairs in all of one rule's functions
JOINT_TRANSITIONS = 1_500_000  # for a chain that holds every value's count, when solving
_WRITTEN_JOINT_TRANSITIONS = 15_000  # other solvers store a chain's functions in full
_MAX_JOINT_VALUES = 32
_SMALL_TABLE = 4096
_BYTES_A_TRANSITION = 96
_TRANSITIONS_A_FUNCTION = 100  # each function's overhead, counted against MAX_TRANSITIONS


@dataclass(frozen=True, slots=True)
class StateVariable:
    name: str
    size: int
    anchor: int  # the problem's variable that comes just before it in its chain


class _JointChainTooLarge(Exception):
    """A chain that holds every value's count would need too many transitions."""


class Lowering:
    """Rules as `functions`, over their problem's variables and then the `states`."""

    def __init__(
        self,
        problem: Problem,
        rules: Sequence[Rule],
        joint: int,
        check_memory: Callable[[int], None] | None = None,
        unambiguous: bool = False,
        private: bool = False,
    ) -> None:
        """`joint` is the most transitions for a chain that holds every value's count.

        If `unambiguous`, the problem's variables leave each state variable only one value.
        If `private`, a rule's form depends on no constraint that another agent owns.
        """
        self._unambiguous, self._private = unambiguous, private
        self.states: list[StateVariable] = []
        self.functions: list[Constraint] = []
        self._problem, self._variables = problem, problem.variables
        self._joint = joint
        self._check_memory = check_memory
        named: list[Any] = [*problem.variables, *problem.all_constraints] if rules else []
        self._names = {each.name for each in named}
        for rule in rules:
            self._rule, self._transitions = rule, 0
            self._pieces: list[Constraint] = []
            try:
                self._lower(rule)
            except InputError as error:
                place = problem.place_of(rule.name)
                raise InputError(f"constraint '{rule.name}': {error.cause}", *place) from None
            for number, piece in enumerate(self._pieces, 1):
                name = rule.name
                if len(self._pieces) > 1:
                    name = self._unused(f"{name}[{number}/{len(self._pieces)}]")
                self.functions.append(replace(piece, name=name, owner=rule.owner))

    def _lower(self, rule: Rule) -> None:
        if not rule.scope:
            self._constant(rule.cost_at(()))
        elif rule.kind == "sum":
            self._sum(rule)
        else:
            self._count(rule)
        if not self._pieces:
            self._constant(0)

    def _sum(self, rule: Rule) -> None:
        self._reserve(sum(len(variable.values) for variable in rule.variables))
        parts, low, high, unit = whole_sum(rule)
        by_variable = dict(sorted(zip(rule.scope, parts, strict=True)))
        if rule.each or rule.value is not None:  # a plain sum's chain is pinned
            by_variable = {variable: part for variable, part in by_variable.items() if any(part)}
        scope, parts = list(by_variable), list(by_variable.values())
        if not scope:
            self._constant(rule.cost_at([0] * len(rule.scope)))
        elif rule.each:
            added = [np.array(part, dtype=object)[:, None] for part in parts]
            excesses = excess_automaton(added, [0], (low, high), bool(rule.breach), self._reserve)
            self._excess_chain(scope, excesses, unit=unit)
        else:
            layers = sum_automaton(parts, low, high, self._reserve)
            self._chain(scope, layers if rule.other_than is None else negated(layers))

    def _count(self, rule: Rule) -> None:
        """Decompose a `count` or `all_different`: a joint chain, pairs, or a chain a value."""
        scope = sorted(rule.scope)
        low, high = rule.count_limits()
        takers: dict[DomainValue, Takers] = {value: {} for value in rule.counted_values()}
        self._reserve(sum(len(variable.values) for variable in rule.variables))
        for variable in scope:
            for index, value in enumerate(self._variables[variable].values):
                if value in takers:
                    takers[value][variable] = index
        counts, broken = binding_counts(rule, takers), surely_broken(rule, takers)
        if rule.each:
            self._count_excess(scope, counts, broken)
            return
        if broken:
            self._constant(rule.breach)
            return
        sizes = [self._size(variable) for variable in scope]
        by_pairs = not low and high == 1 and not rule.constants and rule.value is None
        few = by_pairs and (len(scope) <= 3 or math.prod(sizes) <= _SMALL_TABLE)
        if len(counts) > 1 and not few and self._joint_chain(scope, [*counts.values()]):
            return
        relaxation = None
        one_pair = by_pairs and len(scope) == 2
        if rule.breach != math.inf and len(counts) > 1 and not one_pair:
            relaxation = self._state(f"{rule.name}@broken", 2, scope[-1])
        # A function on a pair is stored in full, so many large ones outweigh the chains.
        light = len(scope) <= 8 or sum(sizes) ** 2 <= MAX_TRANSITIONS // 2
        if by_pairs and light and len(counts) > 1:
            self._pairs(scope, relaxation)
            counts = {}
        for value, (start, indices) in counts.items():
            parts = [[0] * self._size(variable) for variable in indices]
            for part, index in zip(parts, indices.values(), strict=True):
                part[index] = 1
            layers = sum_automaton(parts, low - start, high - start, self._reserve)
            self._chain(list(indices), layers, f"={value}" if len(counts) > 1 else "", relaxation)
        if relaxation is not None:
            self._charge(relaxation)

    def _count_excess(
        self, scope: list[int], counts: dict[DomainValue, Count], broken: bool
    ) -> None:
        """Decompose a count with `penalty_each`. If it is surely `broken`, that is a constant."""
        rule = self._rule
        low, high = limits = rule.count_limits()
        if broken:
            settled = [start for start, takers in counts.values() if not takers]
            self._constant(rule.cost_if_broken(sum(max(low - n, n - high) for n in settled)))
        counts = {value: count for value, count in counts.items() if count[1]}
        once, several = bool(rule.breach) and not broken, len(counts) > 1
        if several and self._joint_chain(scope, [*counts.values()], once):
            return
        relaxation = self._state(f"{rule.name}@broken", 2, scope[-1]) if once and several else None
        for value, (start, takers) in counts.items():
            added = [np.arange(self._size(x))[:, None] == index for x, index in takers.items()]
            layers = excess_automaton(added, [start], limits, once, self._reserve)
            self._excess_chain(list(takers), layers, f"={value}" if several else "", relaxation)
        if relaxation is not None:
            self._charge(relaxation)

    def _charge(self, relaxation: int) -> None:
        """Add the penalty of a soft rule, after all its parts."""
        parts = [n for n, piece in enumerate(self._pieces) if piece.scope[-1:] == (relaxation,)]
        before: tuple[int, ...] = ()
        for place, number in enumerate(parts if self._unambiguous else (), 1):
            name, anchor = f"{self._rule.name}@broken{place}", max(self._rule.scope)
            flag = relaxation if place == len(parts) else self._state(name, 2, anchor)
            self._pieces[number] = self._flagged(self._pieces[number], before, flag)
            before = (flag,)
        if self._unambiguous and not parts:  # nothing can break it
            self._pieces.append(Constraint("", (relaxation,), np.array([0, FORBIDDEN])))
        else:
            self._pieces.append(Constraint("", (relaxation,), np.array([0, self._rule.breach])))

    def _flagged(self, part: Constraint, before: tuple[int, ...], flag: int) -> Constraint:
        """A part that ends on a relaxation variable, with flags in its place."""
        assert part.tuples is not None
        scope, listed = part.scope[:-1], part.tuples[:, :-1]
        if part.default == math.inf:  # the end of a chain: rows with 0 keep the rule, and 1 has all
            every = part.tuples[:, -1] == 1
            rows, costs, kept = listed[every], part.costs[every], listed[~every]
            breaks = ~_among(rows, kept)
        else:  # a pair: its rows break the rule
            rows = np.indices([self._size(x) for x in scope]).reshape(2, -1).T
            costs, breaks = np.zeros(len(rows), dtype=np.int64), _among(rows, listed)
        self._reserve(2 * len(rows))
        if before:
            unset = np.column_stack([rows, np.zeros_like(breaks), breaks])
            rows = np.vstack([unset, np.column_stack([rows, np.ones((len(rows), 2), dtype=int)])])
            costs = np.append(costs, costs)
        else:
            rows = np.column_stack([rows, breaks])
        return Constraint("", (*scope, *before, flag), costs, rows.astype(np.int32))

    def _joint_chain(self, scope: list[int], counts: list[Count], once: bool = False) -> bool:
        """Add one chain for all the counts, if it is small. `once` is for `excess_automaton`."""
        if not self._joint or len(counts) > _MAX_JOINT_VALUES:
            return False
        if self._rule.each and sum(map(self._size, scope)) > self._joint:
            return False
        ties = [list(filter(self._is_a_tie, self._constraints_on[x])) for x in scope]
        # Where such rules overlap, as in a sudoku, pairs prune more than misaligned chains.
        crossed = any(isinstance(c, Rule) and len(c.scope) >= len(scope) for t in ties for c in t)
        if crossed and self._rule.kind == "all_different":
            return False
        tied_until = [max((max(c.scope) for c in tied), default=0) for tied in ties]
        marks = {variable: np.full(self._size(variable), -1) for variable in scope}
        for number, (_, indices) in enumerate(counts):
            for variable, index in indices.items():
                marks[variable][index] = number
        starts = [start for start, _ in counts]
        reserve = self._allowance(dict(zip(scope, tied_until, strict=True)), len(counts))
        limits = self._rule.count_limits()
        try:
            if self._rule.each:
                added = [mark[:, None] == np.arange(len(counts)) for mark in marks.values()]
                self._excess_chain(scope, excess_automaton(added, starts, limits, once, reserve))
            else:
                self._chain(scope, counts_automaton([*marks.values()], starts, *limits, reserve))
        except _JointChainTooLarge:
            return False
        return True

    def _is_a_tie(self, other: Constraint | Rule) -> bool:
        is_known = not self._private or other.owner in (None, self._rule.owner)
        return is_known and other is not self._rule

    @cached_property
    def _constraints_on(self) -> dict[int, list[Constraint | Rule]]:
        """For each variable, the tables and `all_different` rules that join it to others."""
        ties = defaultdict(list)
        for constraint in self._problem.all_constraints:
            direct = isinstance(constraint, Constraint) or constraint.kind == "all_different"
            for variable in constraint.scope if direct and len(constraint.scope) > 1 else ():
                ties[variable].append(constraint)
        return ties

    def _allowance(self, tied_until: dict[int, int], counts: int) -> Reserve:
        """Limits a joint chain, whose separators also hold each variable joined to a later one."""
        left, variables = self._joint, iter(tied_until)
        tied: list[int] = []

        def reserve(transitions: int) -> None:
            nonlocal left
            here = next(variables)
            tied[:] = [x for x in tied if tied_until[x] > here]
            carried = math.prod(map(self._size, tied))
            tied.append(here)
            if (left := left - transitions) < 0 or transitions * carried > self._joint:
                raise _JointChainTooLarge
            if self._check_memory:
                self._check_memory(transitions * (_BYTES_A_TRANSITION + 16 * counts))

        return reserve

    def _pairs(self, scope: list[int], relaxation: int | None) -> None:
        breach = self._rule.breach if relaxation is None else math.inf
        lifted = () if relaxation is None else (relaxation,)
        equal: dict[tuple[Sequence[DomainValue], ...], NDArray[np.int32]] = {}
        for pair in itertools.combinations(scope, 2):
            first, second = domains = tuple(self._variables[x].values for x in pair)
            if domains not in equal:
                place = {value: index for index, value in enumerate(second)}
                for value in self._rule.excepted:
                    place.pop(value, None)
                rows = [
                    (i, place[v], 0)[: 2 + len(lifted)] for i, v in enumerate(first) if v in place
                ]
                equal[domains] = np.array(rows, dtype=np.int32)
            if len(equal[domains]):
                self._reserve(len(first) * len(second))
                costs = one_cost(breach, (len(equal[domains]),))
                self._pieces.append(Constraint("", pair + lifted, costs, equal[domains], 0))

    def _chain(
        self, scope: list[int], layers: list[Layer], label: str = "", relaxation: int | None = None
    ) -> None:
        """Add a function for each layer, on the state before, its variable and the state after."""
        rule = self._rule
        soft = rule.breach != math.inf
        before: tuple[int, ...] = ()
        if _first_is_a_state(layers):
            first = layers[0][0]
            second = np.where((first == BROKEN)[:, None], BROKEN, layers[1][first])
            before, scope, layers = (scope[0],), scope[1:], [second, *layers[2:]]
        broken_before = False  # a soft rule's chain has an extra state for "already broken"
        for place, (variable, layer) in enumerate(zip(scope, layers, strict=True), 1):
            last = place == len(layers)
            kept_states = 1 if last else len(layers[place])
            if broken_before:
                layer = np.vstack([layer, np.full_like(layer[:1], kept_states)])
            states, values = np.nonzero(np.ones_like(layer) if soft else layer != BROKEN)
            following = layer[states, values]
            breaks = following == BROKEN
            following[breaks] = kept_states
            broken_before = broken_before or bool(breaks.any())
            columns: list[NDArray[Any]] = [states, values] if before else [values]
            costs = np.where(breaks, rule.breach if soft and relaxation is None else 0, 0)
            after: tuple[int, ...] = ()
            if last and relaxation is not None:
                kept = np.flatnonzero(following < kept_states)
                columns = [np.append(column[kept], column) for column in columns]
                columns.append(np.repeat([0, 1], [len(kept), len(following)]))
                after, costs = (relaxation,), np.zeros(len(columns[0]), dtype=np.int64)
            elif not last and kept_states + broken_before > 1:
                name = f"{rule.name}{label}@{self._variables[variable].name}"
                after = (self._state(name, kept_states + broken_before, variable),)
                columns.append(following)
            rows = np.column_stack(columns).astype(np.int32)
            self._pieces.append(Constraint("", (*before, variable, *after), costs, rows))
            before = after

    def _excess_chain(
        self,
        scope: list[int],
        layers: list[ExcessLayer],
        label: str = "",
        relaxation: int | None = None,
        unit: int = 1,
    ) -> None:
        """As `_chain`, for a rule with `penalty_each`. `unit` steps of excess make one unit."""
        rule = self._rule
        step_cost = Fraction(exact(rule.each), unit)
        breach = rule.breach if relaxation is None else 0
        before: tuple[int, ...] = ()
        if _first_is_a_state([layer.following for layer in layers]):
            before, scope, layers = (scope[0],), scope[1:], [layers[0].then(layers[1]), *layers[2:]]
        for place, (variable, layer) in enumerate(zip(scope, layers, strict=True), 1):
            states, values = np.indices(layer.following.shape).reshape(2, -1)
            columns: list[NDArray[Any]] = [states, values] if before else [values]
            costs = excess_costs(layer.excess.ravel(), step_cost, layer.breaks.ravel(), breach)
            after: tuple[int, ...] = ()
            if place == len(layers) and relaxation is not None:
                kept = np.flatnonzero(~layer.broken)
                columns = [np.append(column[kept], column) for column in columns]
                columns.append(np.repeat([0, 1], [len(kept), len(costs)]))
                after, costs = (relaxation,), np.append(costs[kept], costs)
            elif place < len(layers) and (size := len(layers[place].following)) > 1:
                name = f"{rule.name}{label}@{self._variables[variable].name}"
                after = (self._state(name, size, variable),)
                columns.append(layer.following.ravel())
            rows = np.column_stack(columns).astype(np.int32)
            self._pieces.append(Constraint("", (*before, variable, *after), costs, rows))
            before = after

    def _constant(self, cost: Number) -> None:
        self._pieces.append(Constraint("", (), one_cost(cost)))

    def _size(self, variable: int) -> int:
        return len(self._variables[variable].values)

    def _state(self, name: str, size: int, anchor: int) -> int:
        self.states.append(StateVariable(self._unused(name), size, anchor))
        return len(self._variables) + len(self.states) - 1

    def _unused(self, name: str) -> str:
        while name in self._names:
            name += "_"
        self._names.add(name)
        return name

    def _reserve(self, transitions: int) -> None:
        self._transitions += transitions + _TRANSITIONS_A_FUNCTION
        if self._transitions > MAX_TRANSITIONS:
            advice = "shrink the domains"
            if self._rule.kind == "sum":
                advice = f"round the weights to fewer digits, or {advice}"
            cause = f"its functions need over {MAX_TRANSITIONS:,} entries, the limit"
            raise InputError(f"{cause}: {advice}")
        if self._check_memory:
            self._check_memory(transitions * _BYTES_A_TRANSITION)


def _among(rows: NDArray[Any], others: NDArray[Any]) -> NDArray[np.bool_]:
    dims = np.vstack([rows, others]).max(axis=0, initial=0) + 1
    cells = (np.ravel_multi_index(tuple(each.T), dims) for each in (rows, others))
    return np.isin(*cells)


def _first_is_a_state(layers: Sequence[Layer]) -> bool:
    """Whether a chain's first variable can be its own state, at little cost in size."""
    if len(layers) < 2:
        return False
    return bool(layers[0].size * layers[1].shape[1] <= max(_SMALL_TABLE, 2 * layers[1].size))


def without_rules(problem: Problem, notes: list[str] | None = None) -> Problem:
    """A problem of tables alone with the same optimum, for the formats that have no rules."""
    if not problem.rules:
        return problem
    lowering = Lowering(problem, problem.rules, _WRITTEN_JOINT_TRANSITIONS)
    plain = problem.with_constraints(problem.constraints)
    for state in lowering.states:
        plain.add_variable(state.name, range(state.size), problem.variables[state.anchor].owner)
    for function in lowering.functions:
        plain.insert(function)
    if notes is not None:
        added = f", over {len(lowering.states):,} more variables" if lowering.states else ""
        notes.append(f"the rules are written as {len(lowering.functions):,} tables{added}")
    return plain
