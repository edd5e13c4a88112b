"""A *part*: one party's variables and constraints, and the variables that it mentions."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import shown
from dcte.model.change import Carrier
from dcte.model.constraint import Constraint
from dcte.model.problem import Problem
from dcte.model.rule import Rule
from dcte.model.variable import Variable
from dcte.planning.outline import Outline, named_holdings


def with_owners(problem: Problem) -> Problem:
    """The same, with an owner for everything. A constraint's has the most of its variables."""
    if not problem.agents:
        raise InputError(
            "it names no agents: give its variables owners", next(iter(problem.sources), None)
        )
    constraints, ids = problem.all_constraints, {name: n for n, name in enumerate(problem.agents)}
    outline = Outline(
        problem.agents,
        [variable.name for variable in problem.variables],
        [len(variable.values) for variable in problem.variables],
        [constraint.scope for constraint in constraints],
        [ids.get(variable.owner or "") for variable in problem.variables],
        [ids.get(constraint.owner or "") for constraint in constraints],
    )
    holdings, owners = named_holdings(outline)
    agents = holdings.agents

    def owned(constraint: Constraint | Rule) -> Constraint | Rule:
        shares = Counter(owners[x] for x in constraint.scope) or Counter([0])
        return replace(constraint, owner=constraint.owner or agents[shares.most_common(1)[0][0]])

    variables = (
        replace(v, owner=agents[owner]) for v, owner in zip(problem.variables, owners, strict=True)
    )
    return rebuilt(problem, agents, variables, map(owned, constraints))


def parts_of(problem: Problem) -> dict[str, Problem]:
    whole, parts = with_owners(problem), {}
    for agent in whole.agents:
        constraints = [each for each in whole.all_constraints if each.owner == agent]
        known = {x for x, variable in enumerate(whole.variables) if variable.owner == agent}
        places = sorted(known.union(*(each.scope for each in constraints))) or [0]
        part = rebuilt(whole, whole.agents, (whole.variables[x] for x in places), constraints)
        part.positions = {whole.variables[x].name: x for x in sorted(known)}
        parts[agent] = part
    return parts


def rebuilt(
    problem: Problem,
    agents: Sequence[str],
    variables: Iterable[Variable],
    constraints: Iterable[Constraint | Rule],
) -> Problem:
    """These constraints of `problem`, on the namesakes of their variables."""
    new = Problem(problem.name, objective=problem.objective, ub=problem.ub)
    new.run, new.sources, new.places = dict(problem.run), list(problem.sources), problem.places
    for agent in agents:
        new.add_agent(agent)
    for variable in variables:
        new.insert_variable(variable)
    kept = {variable.name for variable in new.variables}
    carrier = Carrier(problem.variables, new, {v.name for v in problem.variables} - kept)
    for constraint in constraints:
        new.insert(carrier.carried(constraint))
    return new


def as_part(problem: Problem, party: str, parties: Sequence[str]) -> Problem:
    """With the party as the owner of all that names none. Refuses what cannot be its part."""
    file = next(iter(problem.sources), None)
    if problem.changes:
        raise InputError("a part cannot have `changes`: those run in the simulator only", file)
    for variable in problem.variables:
        if variable.owner not in (None, *parties):
            cause = f"{shown(variable.name)} belongs to {shown(variable.owner)}, who is not invited"
            raise InputError(cause + did_you_mean(variable.owner, parties), file)
    for constraint in problem.all_constraints:
        if constraint.owner not in (None, party):
            whose = f"constraint {shown(constraint.name)} belongs to {shown(constraint.owner)}"
            cause = f"{whose}, but the invitation is {shown(party)}'s: is this its own part?"
            raise InputError(cause, *problem.place_of(constraint.name))
    variables = (replace(v, owner=v.owner or party) for v in problem.variables)
    constraints = (replace(each, owner=party) for each in problem.all_constraints)
    part = rebuilt(problem, problem.agents, variables, constraints)
    part.positions, part.network = problem.positions, problem.network
    return part
