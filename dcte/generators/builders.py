"""Draws a problem of each family from checked settings."""

import math
from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np

from dcte.generators import allocation
from dcte.generators.draft import Draft
from dcte.generators.graphs import Random, edges_of, grid, integers, sample, seeded
from dcte.generators.sizes import Settings, share
from dcte.model.problem import Problem

_ISING_DECIMALS = 4


def build(family: str, seed: int, settings: Settings) -> Problem:
    draft = Draft(f"{family}-{seed}", settings["owners"])
    if family in _STRUCTURED:
        _STRUCTURED[family](draft, seeded(seed), settings)
    else:
        _random_tables(draft, seeded(seed), settings, graph=family)
    return draft.problem


def _random_tables(draft: Draft, random: Random, settings: Settings, graph: str) -> None:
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


def _colouring(draft: Draft, random: Random, settings: Settings) -> None:
    names = draft.numbered(settings["variables"], range(settings["colours"]), settings["agents"])
    edges = edges_of(settings["graph"], random, settings)
    weights = integers(random, 1, settings["max_weight"], len(edges))
    same = np.eye(settings["colours"], dtype=bool)
    for (a, b), weight in zip(edges, weights, strict=True):
        costs = np.where(same, math.inf if settings["hard"] else weight, 0)
        draft.table(f"c{a + 1}_{b + 1}", (names[a], names[b]), costs)


def _meetings(draft: Draft, random: Random, settings: Settings) -> None:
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


def _sensors(draft: Draft, random: Random, settings: Settings) -> None:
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


def _ising(draft: Draft, random: Random, settings: Settings) -> None:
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


def _maxsat(draft: Draft, random: Random, settings: Settings) -> None:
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
    "roster": allocation.roster,
    "charging": allocation.charging,
    "tasks": allocation.tasks,
    "satellites": allocation.satellites,
}
