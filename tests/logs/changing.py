"""A scenario whose agents, variables and tree all change, and a step that changes nothing."""

import json

from tests.logs import hostile

NAME = hostile.VALUE  # of the first step


def _differ(one, other, owner):
    return {"owner": owner, "function": f"3 if {one} == {other} else 0"}


SCENARIO = {
    "domains": {"d": {"values": [0, 1, 2]}},
    "variables": {x: {"domain": "d", "owner": x.upper()} for x in "abc"},
    "agents": ["A", "B", "C"],
    "constraints": {
        "ab": _differ("a", "b", "B"),
        "bc": _differ("b", "c", "C"),
        "likes": {"owner": "A", "variables": ["a"], "costs": [1, 2, 4]},
    },
    "changes": [
        {
            "name": NAME,
            "constraints": {"likes": {"owner": "A", "variables": ["a"], "costs": [7, 5, 6]}},
        },
        {
            "variables": {"n": {"domain": "d", "owner": "N"}},
            "agents": ["N"],
            "constraints": {"an": _differ("a", "n", "N")},
        },
        {"remove": {"constraints": ["bc"], "variables": ["c"], "agents": ["C"]}},
        {"constraints": {"an": _differ("a", "n", "N")}},
    ],
}


def write_scenario(folder, name="changing.yaml", **sections):
    (folder / name).write_text(json.dumps(SCENARIO | sections))
    return folder / name
