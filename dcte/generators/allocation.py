"""The families that share out work or a capacity, stated with rules.

Each has a solution for any seed and size. Where doing nothing is not one, a plan is *planted*: it
is drawn without regard to the costs, and no limit is set tighter than it needs.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import pairwise

from dcte.generators.draft import Draft
from dcte.generators.graphs import Random, integers, sample
from dcte.generators.sizes import Settings, longest_stay, share

_SHIFTS = ("free", "early", "late", "night")
_WEEK = ("early", "early", "late", "late", "night", "free", "free")
_NEXT_SHIFT = [[math.inf if 0 < then < now else 0 for then in range(4)] for now in range(4)]
_KILOWATTS = (4, 7, 11, 22)
_NOT_BOTH = [0, 0, 0, -math.inf]
_TICKS = 100  # the mean time between two of a satellite's chances of a picture


def roster(draft: Draft, random: Random, settings: Settings) -> None:
    """In the planted plan every nurse repeats `_WEEK`, from evenly spread starting days."""
    nurses, days = range(1, settings["nurses"] + 1), settings["days"]
    names = [[f"n{nurse}_d{day + 1}" for day in range(days)] for nurse in nurses]
    for nurse, own in zip(nurses, names, strict=True):
        for name in own:
            draft.variable(name, _SHIFTS, f"nurse{nurse}")
            costs = integers(random, 0, settings["max_cost"], len(_SHIFTS))
            draft.table(f"wish_{name}", [name], costs)
        for pair in pairwise(own):
            draft.table(f"after_{pair[0]}", pair, _NEXT_SHIFT)
        draft.count(f"rest_n{nurse}", own, "free", 2 * (days // 7), 3 * math.ceil(days / 7))
        draft.count(f"nights_n{nurse}", own, "night", at_most=math.ceil(3 * days / 14))
    order = random.permutation(len(_WEEK)).tolist()
    starts = Counter(order[nurse % len(_WEEK)] for nurse in nurses)
    for shift in _SHIFTS[1:]:
        worked = asked = 0
        for day, staff in enumerate(zip(*names, strict=True)):
            worked += sum(n for start, n in starts.items() if _WEEK[(start + day) % 7] == shift)
            # Rounding the running total keeps a small ward's load the same as a large one's.
            if needed := share(settings["load"], worked) - asked:
                draft.count(f"cover_d{day + 1}_{shift}", staff, shift, at_least=needed)
            asked += needed


def charging(draft: Draft, random: Random, settings: Settings) -> None:
    """In the planted plan the cars, strongest first, take the emptiest slots of their stays."""
    cars, slots = settings["cars"], settings["slots"]
    # Cheapest in the middle of the day, so that all the cars want the same slots.
    noise = integers(random, 0, 4, slots)
    prices = [10 + 20 * abs(2 * slot - slots) // slots + noise[slot] for slot in range(slots)]
    powers = [_KILOWATTS[kind] for kind in integers(random, 0, len(_KILOWATTS) - 1, cars)]
    plugged: list[dict[str, int]] = [{} for _ in range(slots)]
    wants = []
    for car, power in enumerate(powers, 1):
        (arrival,) = integers(random, 0, slots - 1, 1)
        (length,) = integers(random, math.ceil(slots / 3), longest_stay(slots), 1)
        (needed,) = integers(random, math.ceil(length / 5), math.ceil(length / 2), 1)
        stay = {t % slots: f"c{car}_t{t % slots + 1}" for t in range(arrival, arrival + length)}
        for slot, name in stay.items():
            draft.variable(name, (0, 1), f"car{car}")
            draft.table(f"bill_{name}", [name], [0, power * prices[slot]])
            plugged[slot][name] = power
        draft.count(f"need_c{car}", list(stay.values()), 1, needed, needed)
        wants.append((power, needed, list(stay)))
    drawn = [0] * slots
    for power, needed, present in sorted(wants, reverse=True):
        for slot in sorted(present, key=drawn.__getitem__)[:needed]:
            drawn[slot] += power
    fuse = max(*drawn, round(sum(drawn) / (slots * settings["load"])))
    for slot, weights in enumerate(plugged, 1):
        draft.capacity(f"fuse_t{slot}", weights, fuse)


def tasks(draft: Draft, random: Random, settings: Settings) -> None:
    """In the planted plan each job takes the least energy that still fits some battery."""
    candidates = min(settings["candidates"], settings["robots"])
    crews = [sample(random, settings["robots"], candidates) for _ in range(settings["jobs"])]
    draft.agents(f"robot{robot + 1}" for robot in sorted(set().union(*crews)))
    energies: dict[int, dict[str, int]] = defaultdict(dict)
    offers = []
    for job, crew in enumerate(crews, 1):
        names = [f"r{robot + 1}_j{job}" for robot in crew]
        costs = integers(random, 1, settings["max_cost"], candidates)
        takes = integers(random, 5, 25, candidates)
        for robot, name, cost, energy in zip(crew, names, costs, takes, strict=True):
            draft.variable(name, (0, 1), f"robot{robot + 1}")
            draft.table(f"cost_{name}", [name], [0, cost])
            energies[robot][name] = energy
        draft.count(f"once_j{job}", names, 1, 1, 1)
        offers.append(list(zip(takes, crew, strict=True)))
    battery = {r: _fair_limit(own, candidates, settings) for r, own in energies.items()}
    used = dict.fromkeys(battery, 0)
    for offer in sorted(offers, key=min, reverse=True):
        _, energy, robot = min((max(0, used[r] + e - battery[r]), e, r) for e, r in offer)
        used[robot] += energy
    for robot in sorted(battery):
        draft.capacity(f"battery_r{robot + 1}", energies[robot], max(battery[robot], used[robot]))


def satellites(draft: Draft, random: Random, settings: Settings) -> None:
    """Taking no picture is a solution, so nothing is planted."""
    draft.problem.objective = "max"
    count, requests = settings["satellites"], settings["requests"]
    candidates = min(settings["candidates"], count)
    passes = [sample(random, count, candidates) for _ in range(requests)]
    draft.agents(f"sat{satellite + 1}" for satellite in sorted(set().union(*passes)))
    rewards = integers(random, 1, settings["max_reward"], requests)
    sizes: dict[int, dict[str, int]] = defaultdict(dict)
    for request, (passing, reward) in enumerate(zip(passes, rewards, strict=True), 1):
        names = [f"s{satellite + 1}_q{request}" for satellite in passing]
        takes = integers(random, 5, 20, candidates)
        for satellite, name, size in zip(passing, names, takes, strict=True):
            draft.variable(name, (0, 1), f"sat{satellite + 1}")
            draft.table(f"reward_{name}", [name], [0, reward])
            sizes[satellite][name] = size
        if candidates > 1:
            draft.count(f"once_q{request}", names, 1, at_most=1)
    turning = settings["clashes"] * _TICKS // 2
    for satellite, own in sorted(sizes.items()):
        draft.capacity(f"memory_s{satellite + 1}", own, _fair_limit(own, candidates, settings))
        timed = sorted(zip(integers(random, 1, _TICKS * len(own), len(own)), own, strict=True))
        for place, (time, name) in enumerate(timed):
            for _, later in timed[place + 1 : bisect_left(timed, (time + turning, ""))]:
                draft.table(f"apart_{name}_{later}", (name, later), _NOT_BOTH)


def _fair_limit(weights: dict[str, int], candidates: int, settings: Settings) -> int:
    """`capacity` times what an agent would use if it took one in `candidates` of its chances."""
    return -(-share(settings["capacity"], sum(weights.values())) // candidates)
