"""The search in which each constraint's owner answers for it."""

import dataclasses
import json
import random

import numpy as np
import pytest

import dcte
from dcte.generators import generate
from dcte.protocols.auto.search import private, quotes
from dcte.protocols.tuning import RELEASED
from dcte.solving.party.part import with_owners
from dcte.tables.table import INF
from tests.checks import check_answer
from tests.protocols.questions.oracle import tuning_for
from tests.protocols.questions.test_properties import seeds
from tests.solving.test_private import partly_owned
from tests.support import brute_force, solve_tuned


def eager(tuning=RELEASED):
    return dataclasses.replace(tuning, few_cycles=-99)


@pytest.mark.parametrize("seed", seeds(0, 20, 200))
def test_quotes_and_costs_are_those_of_the_constraints_and_proofs_hold(seed, monkeypatch):
    problem, chance, cost = partly_owned(seed), random.Random(seed), quotes.Quoter.cost

    def checked(quoter):
        agent, values = quoter._agent, quoter.values
        held = [*agent.constraints, *(part.whole for part in agent.brief.rules)]

        def real(change):
            return min(INF, sum(function.at(values | change) for function in held))

        assert cost(quoter) == real({})
        shapes = [part.shape for part in agent.brief.rules]
        exact = all(s.exact and (len(s.totals) < 2 or s.cost in (0, INF)) for s in shapes)
        for member, scope in quoter._groups.items() if exact and real({}) < INF else ():
            quote = quoter.quote(member) * quoter._unit
            for x, slots in quoter._slots(scope):
                costs = np.array([real({x: a}) for a in range(len(slots))])
                rises, allowed = quote[slots] - quote[slots][values[x]], costs < INF
                scale = 1e-6 * max(1, np.abs(quote).max())
                assert rises[allowed] == pytest.approx((costs - real({}))[allowed], abs=scale)
        return real({})

    monkeypatch.setattr(quotes.Quoter, "cost", checked)
    monkeypatch.setattr(quotes, "_MOST_CELLS", chance.choice([4, 1000]))
    monkeypatch.setattr(private, "_WORK_A_MESSAGE", chance.choice([1, 20_000]))
    limit = chance.choice([None, None, 6])
    result = solve_tuned(problem, eager(tuning_for(seed)), private=True, max_tuples=limit)
    assert result.stopped_by != "failure", result.reason
    check_answer(problem, result, brute_force(problem), exact=limit is None)


def test_it_finds_a_solution_where_rules_cross_and_no_table_fits():
    problem = with_owners(generate("tasks"))
    best = dcte.solve(problem).cost
    result = dcte.solve(problem, private=True, max_tuples=1)
    assert result.lower_bound <= best <= result.cost == problem.cost(result.assignment) < 1.2 * best
    assert dcte.solve(problem, private=True, max_tuples=1, local_search=False).cost is None


def test_disclosure_counts_quotes_as_their_senders_own_costs(tmp_path, cli):
    log, problem = tmp_path / "run.jsonl", with_owners(generate("tasks"))
    dcte.solve(problem, private=True, max_tuples=1, log=log)
    quoted = sum(
        m["body"]["quoted_values"]
        for m in map(json.loads, log.read_text().splitlines())
        if m.get("type") == "QUOTE"
    )
    pairs = json.loads(cli("disclosure", log, "--json").out)["pairs"]
    assert 0 < quoted <= sum(pair["single_owners"].get(pair["from"], 0) for pair in pairs)
    assert (
        "would cost its own constraints"
        in cli("log", log, "--type", "QUOTE", "--full", "--limit", 1).out
    )


def test_a_problem_with_a_quick_tree_has_no_quotes():
    result = dcte.solve(with_owners(generate("tree", variables=60)), private=True)
    assert result.status == "optimal" and "QUOTE" not in {edge.type for edge in result.edges}


@pytest.mark.parametrize("switch", ["probing", "scheduling", "shortcuts"])
def test_a_solution_that_costs_nothing_ends_the_run_without_each_improvement(switch):
    problem = dcte.Problem()
    for name in "xyz":
        problem.add_variable(name, [0, 1], f"owner of {name}")
    problem.add_constraint("both", ["x", "y"], [[0, 0], [0, 2]])
    result = solve_tuned(with_owners(problem), eager(), private=True, **{switch: False})
    assert (result.status, result.cost, result.stopped_by) == ("optimal", 0, None)
