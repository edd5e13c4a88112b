"""Draws a problem of each family from checked settings."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import ArrayLike

from dcte.generators.graphs import Random, edges_of, grid, integers, sample, seeded
from dcte.generators.sizes import Settings, share
from dcte.model.problem import Problem
from dcte.model.variable import DomainValue

_ISING_DECIMALS = 4


class _Draft:
    """A problem being built, which keeps the owners that the setting `owners` asks for."""

    def __init__(self, name: str, owners: str) -> None:
        self.problem = Problem(name)
        self._owners = owners

    def agents(self, names: Iterable[str]) -> None:
        if self._owners != "none":
            for name in names:
                self.problem.add_agent(name)

    def variable(self, name: str, values: Iterable[DomainValue], owner: str) -> None:
        self.problem.add_variable(name, values, None if self._owners == "none" else owner)

    def numbered(self, count: int, values: Sequence[DomainValue], agents: int) -> list[str]:
        """Variables x1, x2, ..., in even blocks to the agents a1, a2, ..."""
        names = [f"x{place + 1}" for place in range(count)]
        for place, name in enumerate(names):
            self.variable(name, values, f"a{place * (agents or count) // count + 1}")
        return names

    def table(self, name: str, scope: Sequence[str], costs: ArrayLike) -> None:
        self.problem.add_constraint(name, scope, costs, self.holder(scope))

    def holder(self, scope: Sequence[str]) -> str | None:
        """The last variable's owner: in a tree or a star, each child holds its own link."""
        if self._owners != "all":
            return None
        return self.problem.variables[self.problem.variable_index(scope[-1])].owner


def build(family: str, seed: int, settings: Settings) -> Problem:
    draft = _Draft(f"{family}-{seed}", settings["owners"])
    if family in _STRUCTURED:
        _STRUCTURED[family](draft, seeded(seed), settings)
    else:
        _random_tables(draft, seeded(seed), settings, graph=family)
    return draft.problem


def _random_tables(draft: _Draft, random: Random, settings: Settings, graph: str) -> None:
    size = settings["domain"]
    names = draft.numbered(settings["variables"], range(size), settings["agents"])
    edges = edges_of(graph, random, settings)
    shape = (len(edges), size * size)
    costs = random.randint(settings["min_cost"], settings["max_cost"] + 1, shape, dtype=np.int64)
    tight_count = share(settings["tightness"], size * size)
    for (a, b), table in zip(edges, costs, strict=True):
        if tight_count or settings["soft"]:
            tight = random.permutation(size * size) < tight_count
            table = table * tight if settings["soft"] else np.where(tight, np.inf, table)
        draft.table(f"c{a + 1}_{b + 1}", (names[a], names[b]), table)


def _colouring(draft: _Draft, random: Random, settings: Settings) -> None:
    names = draft.numbered(settings["variables"], range(settings["colours"]), settings["agents"])
    edges = edges_of(settings["graph"], random, settings)
    weights = integers(random, 1, settings["max_weight"], len(edges))
    same = np.eye(settings["colours"], dtype=bool)
    for (a, b), weight in zip(edges, weights, strict=True):
        costs = np.where(same, math.inf if settings["hard"] else weight, 0)
        draft.table(f"c{a + 1}_{b + 1}", (names[a], names[b]), costs)


def _meetings(draft: _Draft, random: Random, settings: Settings) -> None:
    """PEAV (private events as variables). Slot 0 drops the meeting, so a schedule always exists."""
    draft.problem.objective = "max"
    slots = range(settings["slots"] + 1)
    same = np.eye(len(slots), dtype=bool)
    agree, apart = np.where(same, 0, -np.inf), np.where(same, -np.inf, 0)
    apart[0, 0] = 0
    parties = [
        sample(random, settings["people"], settings["attendees"])
        for _ in range(settings["meetings"])
    ]
    draft.agents(f"p{person + 1}" for person in sorted(set().union(*parties)))
    diaries = defaultdict(list)
    for meeting, party in enumerate(parties, 1):
        names = [f"m{meeting}_p{person + 1}" for person in party]
        for person, name in zip(party, names, strict=True):
            draft.variable(name, slots, f"p{person + 1}")
            utilities = integers(random, 1, settings["max_utility"], settings["slots"])
            draft.table(f"likes_{name}", [name], [0, *utilities])
            diaries[person].append(name)
        for pair in pairwise(names):
            draft.table("agree_{}_{}".format(*pair), pair, agree)
    for diary in diaries.values():
        for pair in combinations(diary, 2):
            draft.table("apart_{}_{}".format(*pair), pair, apart)


def _sensors(draft: _Draft, random: Random, settings: Settings) -> None:
    """A sensor with no target beside it has nothing to decide, and is left out."""
    draft.problem.objective = "max"
    rows, columns = settings["rows"], settings["columns"]
    cells = sample(random, (rows - 1) * (columns - 1), settings["targets"])
    rewards = integers(random, 1, settings["max_reward"], len(cells))
    corners = {}
    choices: dict[tuple[int, int], list[str]] = defaultdict(lambda: ["idle"])
    for number, cell in enumerate(cells, 1):
        row, column = divmod(cell, columns - 1)
        corners[f"t{number}"] = [
            (row + down, column + right) for down in (1, 2) for right in (1, 2)
        ]
        for sensor in corners[f"t{number}"]:
            choices[sensor].append(f"t{number}")
    names = {sensor: "s{}_{}".format(*sensor) for sensor in sorted(choices)}
    for sensor, name in names.items():
        draft.variable(name, choices[sensor], "a{}_{}".format(*sensor))
        if settings["energy"]:
            costs = [0 if choice == "idle" else -settings["energy"] for choice in choices[sensor]]
            draft.table(f"energy_{name}", [name], costs)
    for (target, around), reward in zip(corners.items(), rewards, strict=True):
        tracking = np.meshgrid(*(np.array(choices[s]) == target for s in around), indexing="ij")
        tracked = np.sum(tracking, axis=0) >= settings["needed"]
        draft.table(f"track_{target}", [names[sensor] for sensor in around], tracked * reward)


def _ising(draft: _Draft, random: Random, settings: Settings) -> None:
    count = settings["rows"] * settings["columns"]
    names = draft.numbered(count, (-1, 1), settings["agents"])
    edges = grid(count, settings["columns"], torus=settings["torus"])

    def strengths(limit: float, many: int) -> list[float]:
        return [round(x, _ISING_DECIMALS) for x in random.uniform(-limit, limit, many).tolist()]

    for (a, b), j in zip(edges, strengths(settings["coupling"], len(edges)), strict=True):
        draft.table(f"j{a + 1}_{b + 1}", (names[a], names[b]), np.array([[-j, j], [j, -j]]))
    if settings["field"]:
        for place, h in enumerate(strengths(settings["field"], count)):
            draft.table(f"h{place + 1}", [names[place]], np.array([h, -h]))


def _maxsat(draft: _Draft, random: Random, settings: Settings) -> None:
    names = draft.numbered(settings["variables"], range(2), settings["agents"])
    hard = share(settings["hard_share"], settings["clauses"])
    weights = integers(random, 1, settings["max_weight"], settings["clauses"])
    for number, weight in enumerate(weights, 1):
        scope = [names[v] for v in sample(random, len(names), settings["clause_size"])]
        falsifying = integers(random, 0, 1, len(scope))
        cost = math.inf if number <= hard else weight
        draft.problem.add_indexed_rows(
            f"c{number}", scope, [falsifying], [cost], default=0, owner=draft.holder(scope)
        )


_STRUCTURED = {
    "colouring": _colouring,
    "meetings": _meetings,
    "sensors": _sensors,
    "ising": _ising,
    "maxsat": _maxsat,
}
