"""Splits a simulator's log into the logs that its agents would have kept as separate parties."""

import json
from collections import Counter

from tests.logs.synthetic import write_log


def split_log(path, folder, run="run-1"):
    """The path of each party's log, by its name."""
    start, *lines = map(json.loads, path.read_text().splitlines())
    on_link = Counter()
    for line in lines:
        if line["event"] == "message":
            line["number"] = on_link[line["from"], line["to"]]
            on_link[line["from"], line["to"]] += 1
    return {
        name: write_log(folder / f"{name}.jsonl", _Party(name, start, lines).events(run))
        for name in start["agents"]
    }


class _Party:
    def __init__(self, name, start, lines):
        self.name, self.start, self.lines = name, start, lines
        self.tree = next(line for line in lines if line["event"] == "tree")
        problem = start["problem"]
        [psi] = [each["psi"] for each in self.tree["clusters"] if each["agent"] == name]
        self.constraints = [each for each in problem["constraints"] if each["name"] in psi]
        self.variables = {v["name"]: v | {"number": n} for n, v in enumerate(problem["variables"])}
        self.own = {x for x, variable in self.variables.items() if variable["owner"] == name}
        self.known = self.own.union(*(each["variables"] for each in self.constraints))
        self.sent = [line for line in lines if line.get("from") == name]

    def events(self, run):
        known = [variable for x, variable in self.variables.items() if x in self.known]
        numbers = {variable["name"]: variable["number"] for variable in known}
        part = {"fingerprint": self.name, "variables": known, "constraints": self.constraints}
        party = {"name": self.name, "run": run, "numbers": numbers}
        yield self.start | {"problem": self.start["problem"] | part, "party": party, "briefed": []}
        # What it received comes last and the tree late, so that neither is in order of time.
        received = [line for line in self.lines if line.get("to") == self.name]
        for seq, line in enumerate(self.sent + received, 1):
            yield self._message(line) | {"seq": seq}
        yield self._tree()
        for line in self.lines:
            if line["event"] == "values":
                yield line | {"values": self._own_values(line["values"])}
            elif line["event"] == "iteration":
                yield line
        yield {"event": "result", "result": self._result(self.lines[-1]["result"])}

    def _own_values(self, values):
        return {x: value for x, value in values.items() if x in self.own}

    def _name(self, x):
        return x if x in self.known else f"#{self.variables[x]['number']}"

    def _value(self, x, value):
        index = self.variables[x]["values"].index(value)
        return value if x in self.known else f"{self._name(x)}={index}"

    def _message(self, line):
        line = {key: content for key, content in line.items() if key != "working"}
        if "functions" in line:
            line["functions"] = list(map(self._table, line["functions"]))
        if values := line["body"].get("values"):
            line["body"] = {"values": {self._name(x): self._value(x, a) for x, a in values.items()}}
        return line

    def _table(self, table):
        scope = table["scope"]
        rows = [[*map(self._value, scope, row), row[-1]] for row in table["rows"]]
        return table | {"scope": list(map(self._name, scope)), "rows": rows}

    def _tree(self):
        edges = [
            edge | {"separator": list(map(self._name, edge["separator"]))}
            for edge in self.tree["edges"]
            if self.name in edge["agents"]
        ]
        [own] = [each for each in self.tree["clusters"] if each["agent"] == self.name]
        clusters = [own | {"chi": list(map(self._name, own["chi"]))}] + [
            {"agent": agent, "chi": edge["separator"], "psi": []}
            for edge in edges
            for agent in edge["agents"]
            if agent != self.name
        ]
        return self.tree | {"clusters": clusters, "edges": edges}

    def _result(self, result):
        def sums(sent):
            return {"messages": len(sent), "bytes": sum(line["bytes"] for line in sent)}

        forming = sums([line for line in self.sent if line.get("formation")])
        counts = sums(self.sent) | {f"formation_{key}": count for key, count in forming.items()}
        counts["tuples"] = sum(line["tuples"] for line in self.sent)
        return result | {
            "assignment": self._own_values(result["assignment"]),
            "agents": [load for load in result["agents"] if load["agent"] == self.name],
            "totals": result["totals"] | counts,
            "trace": [
                point | sums([line for line in self.sent if line["iteration"] <= point["round"]])
                for point in result["trace"]
            ],
        }
