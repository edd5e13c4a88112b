"""Writes logs of shapes that a real run would take long to reach, or never would."""

import json

from dcte.model.result import Totals


def message(seq, sender, receiver, kind="CF", iteration=1, tuples=0, size=20, **more):
    times = {"time": seq / 1000, "arrival": (seq + 1) / 1000}
    route = {"from": sender, "to": receiver, "type": kind, "iteration": iteration}
    return {
        "event": "message",
        "seq": seq,
        **times,
        **route,
        "tuples": tuples,
        "bytes": size,
    } | more


def run_events(parents, *, cost=20, rows=2, rounds=1):
    """A whole run on the tree in which agent n + 1 hangs from agent `parents[n]`."""
    agents = [f"a{n}" for n in range(len(parents) + 1)]
    edges = [(f"a{parent}", f"a{n}", f"x{parent}") for n, parent in enumerate(parents, 1)]
    problem = {
        "name": "synthetic",
        "objective": "min",
        "fingerprint": "0",
        "variables": [{"name": f"x{n}", "size": 2 * rows} for n in range(len(agents))],
        "constraints": [{"name": f"f{n}", "variables": [f"x{n}"]} for n in range(len(agents))],
    }
    start = {"format": 1, "version": "0", "settings": {}, "problem": problem, "agents": agents}
    yield {"event": "start", **start}
    seq = 0
    for parent, child, _ in edges:
        yield message(seq := seq + 1, parent, child, "HELLO", 0)
    yield {
        "event": "tree",
        "formation": "heaviest",
        "root": "a0",
        "clusters": [{"agent": a, "chi": [f"x{a[1:]}"], "psi": [f"f{a[1:]}"]} for a in agents],
        "edges": [{"agents": [parent, child], "separator": [x]} for parent, child, x in edges],
    }
    for iteration in range(1, rounds + 1):
        for parent, child, x in reversed(edges):
            table = {"scope": [x], "tuples": rows, "unfiltered": 2 * rows}
            table["rows"] = [[value, cost] for value in range(rows)]
            tables = {"unfiltered": 2 * rows, "functions": [table]}
            seq += 1
            yield message(seq, child, parent, "CF", iteration, rows, 40 + seq % 97, **tables)
        for parent, child, x in edges:
            yield message(seq := seq + 1, parent, child, "SS", iteration, body={"values": {x: 0}})
        bounds = {"lower_bound": cost - rounds + iteration, "upper_bound": cost}
        yield {"event": "iteration", "iteration": iteration, "r": None, "time": seq / 1000} | bounds
    result = {
        **{"status": "optimal", "stopped_by": None, "reason": None, "algorithm": "auto"},
        **{"cost": cost, "lower_bound": cost, "upper_bound": cost},
        "assignment": {variable["name"]: 0 for variable in problem["variables"]},
        "agents": [{"agent": agent, "work": 1, "peak_tuples": rows} for agent in agents],
        "totals": dict.fromkeys(Totals.model_fields, 0),
    }
    yield {"event": "result", "result": result}


def write_log(path, events):
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(event, ensure_ascii=False) + "\n" for event in events)
    return path


def local_events(count, *, rounds=3, faults=False):
    """A run with no tree, on a ring of agents. In round n, variable n - 1 turns blue."""
    start, *_, result = run_events([0] * (count - 1), cost=10 - rounds)
    agents, problem = start["agents"], start["problem"]
    ring = [(n, (n + 1) % count) for n in range(count)]
    problem["variables"] = [{"name": f"x{n}", "size": 2, "owner": f"a{n}"} for n in range(count)]
    problem["constraints"] = [{"name": f"f{a}", "variables": [f"x{a}", f"x{b}"]} for a, b in ring]
    network = {"loss": 0.1, "crashes": [{"agent": "a1", "at": 0.002, "for": 0.002}]}
    settings = {"algorithm": "dsa", **({"network": network} if faults else {})}
    yield start | {"forms_tree": False, "settings": settings}
    seq = 0
    for number in range(1, rounds + 1):
        for a, b in ring:
            seq += 1
            marks = {2: {"lost": True}, 5: {"resent": True}}.get(seq, {}) if faults else {}
            body = {"values": {f"x{a}": "blue" if a < number else "red"}}
            yield message(seq, agents[a], agents[b], "VALUE", number, body=body, **marks)
            if faults and seq == 2:
                yield {"event": "crash", "agent": "a1", "time": 0.002}
            if faults and seq == 4:
                yield {"event": "recovery", "agent": "a1", "time": 0.004, "replayed": 3}
        values = {f"x{n}": "red" for n in range(count) if number == 1}
        values[f"x{(number - 1) % count}"] = "blue"
        yield {"event": "values", "round": number, "time": seq / 1000, "values": values}
        costs = {"cost": 10 - number, "best_cost": 10 - number, "lower_bound": 0}
        counts = {"nccc": 7 * number, "messages": seq, "bytes": 20 * seq}
        yield {"event": "trace", "round": number, "simulated_time": seq / 1000} | costs | counts
    result["result"] |= {"algorithm": "dsa", "status": "feasible", "lower_bound": 0}
    yield result
