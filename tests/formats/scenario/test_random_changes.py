"""Random steps leave the same problem as a scenario that is written out whole."""

import itertools
import json
import random

import pytest

from dcte.formats.scenario.changes import ChangeReader
from dcte.formats.scenario.writer import write_scenario
from dcte.model.change import changed
from tests.formats.scenario.support import contents, read

VALUES = range(4)
AGENTS = ("ana", "bo", "cy")


class World:
    """A scenario as plain data, on which steps are carried out by hand."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.objective = self.random.choice(["min", "max"])
        self.shared, self.temp = self.new_domain(), 0
        self.variables = {name: self.new_variable() for name in "abc"}
        self.constraints = {f"c{n}": self.new_constraint() for n in range(4)}

    def new_domain(self):
        """0 is in all, since a rule that is written out must name a value that occurs."""
        values = [0, *self.random.sample(VALUES[1:], self.random.randint(0, 2))]
        return self.random.sample(values, len(values))

    def new_variable(self):
        pick = self.random.choice
        variable = {"domain": pick(["shared", self.new_domain()]), "owner": pick(AGENTS)}
        return variable | pick([{}, {"factor": self.random.randint(1, 5)}])

    def new_constraint(self):
        pool = [*self.variables, "temp"]
        scope = self.random.sample(pool, self.random.randint(1, min(3, len(pool))))
        rows = itertools.product(VALUES, repeat=len(scope))
        return {
            "kind": self.random.choice(["function", "costs", "rows", "sum", "count", "different"]),
            "weights": {name: self.random.randint(1, 3) for name in scope},
            "costs": {row: self.random.randint(0, 9) for row in rows},
            "listed": {name: self.values(name) for name in scope},
            "owner": self.random.choice([None, None, *AGENTS]),
        }

    def values(self, name):
        domain = list(VALUES) if name == "temp" else self.variables[name]["domain"]
        return self.shared if domain == "shared" else domain

    def variable_entry(self, name):
        entry = dict(self.variables[name])
        factor = entry.pop("factor", None)
        return entry | ({"cost_function": f"{factor} * {name} * temp"} if factor else {})

    def constraint_entry(self, name):
        given = self.constraints[name]
        weights, costs, scope = given["weights"], given["costs"], list(given["weights"])
        rows = list(itertools.product(*map(self.values, scope)))
        listed = set(itertools.product(*given["listed"].values()))
        entries = {
            "function": {"function": " + ".join(f"{w} * {v}" for v, w in weights.items())},
            "sum": {"sum": {"weights": weights, "at_most": 4}, "penalty_each": 2},
            "count": {"count": {"variables": scope, "value": 0, "at_least": 1}, "penalty": 7},
            "different": {"all_different": scope, "except": 0},
        }
        if given["kind"] == "costs":
            entries["costs"] = {"variables": scope, "costs": [costs[row] for row in rows]}
        if given["kind"] == "rows":
            some = [[*row, costs[row]] for row in rows if row in listed and costs[row] % 2]
            entries["rows"] = {"variables": scope, "rows": some, "default": 4}
        return entries[given["kind"]] | {"owner": given["owner"]}

    def whole(self):
        scenario = {
            "objective": self.objective,
            "domains": {"shared": self.shared},
            "external_variables": {"temp": {"domain": list(VALUES), "initial_value": self.temp}},
            "variables": {name: self.variable_entry(name) for name in self.variables},
            "constraints": {name: self.constraint_entry(name) for name in self.constraints},
        }
        return json.dumps(scenario)

    def drop(self, variable):
        del self.variables[variable]
        for name, given in list(self.constraints.items()):
            is_table = given["kind"] in ("function", "costs", "rows")
            if given["weights"].pop(variable, None) and is_table:
                del self.constraints[name]

    def remove(self):
        pick = self.random.choice
        name = pick([*self.variables, *self.constraints, pick([*self.variables.values()])["owner"]])
        going = [v for v, given in self.variables.items() if name in (v, given["owner"])]
        if len(going) == len(self.variables):
            return []
        for variable in going:
            self.drop(variable)
        self.constraints = {
            key: given
            for key, given in self.constraints.items()
            if name not in (key, given["owner"])
        }
        return [name]

    def step(self):
        def sometimes():
            return self.random.random() < 0.4

        step = {"remove": self.remove() if sometimes() else []}
        if sometimes():
            self.temp = self.random.choice(VALUES)
            step["external_variables"] = {"temp": self.temp}
        if sometimes():
            self.shared = self.new_domain()
            step["domains"] = {"shared": self.shared}
        if sometimes() and not set(step["remove"]) & set(AGENTS):
            name = self.random.choice("abcd")
            self.variables[name] = self.new_variable()
            step["variables"] = {name: self.variable_entry(name)}
        stated = [f"c{self.random.randrange(6)}"] if sometimes() else []
        self.constraints |= {name: self.new_constraint() for name in stated}
        for name, given in self.constraints.items():
            if given["kind"] == "costs":
                now = {variable: self.values(variable) for variable in given["weights"]}
                if any(set(now[variable]) - set(given["listed"][variable]) for variable in now):
                    given["listed"] = now
                    stated.append(name)
        return step | {"constraints": {name: self.constraint_entry(name) for name in stated}}


def meaning(problem):
    names = sorted(variable.name for variable in problem.variables)
    variables = [problem.variables[problem.variable_index(name)] for name in names]
    rows = itertools.product(*(variable.values for variable in variables))
    return (
        [(v.name, list(v.values), v.owner) for v in variables],
        {constraint.name: constraint.owner for constraint in problem.all_constraints},
        [problem.cost(dict(zip(names, row, strict=True))) for row in rows],
    )


@pytest.mark.parametrize("seed", range(40))
def test_steps_give_the_scenario_written_out_whole(seed):
    world = World(seed)
    base = world.whole()
    current = read(base)
    reader, steps, expected = ChangeReader(current), [], []
    for _ in range(8):
        steps.append(json.loads(json.dumps(world.step())))
        current = changed(current, reader.read(steps[-1], current))
        assert meaning(current) == meaning(read(world.whole()))
        expected.append(contents(current))

    from_file = read(base, json.dumps({"changes": steps}))
    for problem in (from_file, read(write_scenario(from_file)[0])):
        stages = list(itertools.accumulate(problem.changes, changed, initial=problem))
        assert list(map(contents, stages[1:])) == expected
