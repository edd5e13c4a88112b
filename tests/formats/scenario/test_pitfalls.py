"""What would silently mean something else than its author thinks gets a warning."""

import pytest

import dcte
from tests.formats.scenario.support import read, refusal, table, with_function


@pytest.mark.parametrize("size", [2, 40])  # tuple by tuple, and on arrays
@pytest.mark.parametrize(
    ("code", "warns"),
    [
        ("a != b", True),
        ("a < b and not a == 0", True),
        ("if a == b:\n    return False\nreturn True", True),
        ("all(v > 1 for v in [a, b])", True),
        ("int(a != b)", False),
        ("5 * (a != b)", False),
        ("a > 1 and 5", False),
    ],
)
def test_a_function_that_gives_true_or_false_points_to_require(code, warns, size):
    problem = read(with_function(code, a=f"1..{size}", b=f"1..{size}"))
    assert ["use `require`" in text for text in problem.warnings] == [True] * warns


def test_true_still_costs_one():
    assert table(read(with_function("a != b", a=[0, 1], b=[0, 1]))) == [0, 1, 1, 0]


@pytest.mark.parametrize("allow_python", [False, True])
@pytest.mark.parametrize(
    ("code", "warns"),
    [
        ("5 if any([x, y]) else 0", True),
        ("lamp = x\nif lamp:\n    return 5\nreturn 0", True),
        ("[x, y].count(True)", True),
        ("sum(1 for v in (x, y) if v)", True),
        ("3 * bool(x)", True),
        ("{1: 4}.get(x, 0)", True),
        ("5 if (x, y) == (True, False) else 0", True),
        ("5 if x == n else 0", True),
        ("5 if x == y else 0", False),
        ("[x, y].count('yes') + {'yes': 1, 'no': 2}[x]", False),
        ("len(x) + x.startswith('y')", False),
    ],
)
def test_yes_and_no_used_as_booleans(code, warns, allow_python):
    if allow_python:
        code = f"import os\n{code if 'return' in code else f'return {code}'}"
    text = with_function(code, x="[yes, no]", y="[yes, no]", n=[0, 1])
    warnings = read(text, allow_python=allow_python).warnings
    assert ["not booleans" in text for text in warnings] == [True] * warns


def test_yes_and_no_used_as_numbers():
    assert "not booleans" in refusal(with_function("x + 2 * y", x="[on, off]", y="[on, off]"))


@pytest.mark.parametrize(
    ("domain", "warns"),
    [("[1, .inf]", 1), ("[-.Inf, a]", 1), ("[.nan]", 1), ("[1, inf]", 1), ("[inf, sup]", 0)],
)
def test_a_value_that_looks_infinite_is_a_word(domain, warns):
    assert len(read(f"variables: {{x: {{domain: {domain}}}}}").warnings) == warns


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("kick-off", "'kick-off' is read as a subtraction: rename the variable, to 'kick_off'"),
        ("kick off", "'kick off' is not a name to Python"),
        ("room.a", "to 'room_a'"),
        ("1st", "to 'v_1st'"),
        ("class", "to 'v_class'"),
    ],
)
def test_a_name_that_an_expression_cannot_hold(name, message):
    assert message in refusal(with_function(f"9 if {name} == b else 0", **{name: [1], "b": [1]}))


def test_a_name_that_is_also_a_valid_subtraction():
    [warning] = read(with_function("a-b", **{"a-b": [1], "a": [1], "b": [1]})).warnings
    assert "'a-b' is read as a subtraction" in warning


@pytest.mark.parametrize(
    "text",
    [
        "variables: {p: {domain: [0], agent: south}, q: {domain: [0], agent: north}}",
        "agents: {north: {variables: [q]}, south: {capacity: 9, variables: p}}",
        "agents: {north: [q], south: [p]}",
        "agents: [{name: north, variables: [q]}, {south: {owns: [p]}}]",
    ],
)
def test_the_ways_that_people_name_owners(text):
    plain = (
        "" if text.startswith("variables") else "variables: {p: {domain: [0]}, q: {domain: [0]}}"
    )
    problem = read(f"{plain}\n{text}")
    assert [variable.owner for variable in problem.variables] == ["south", "north"]
    assert (sorted(problem.agents), problem.warnings) == (["north", "south"], [])


def test_an_owner_that_is_misspelt_is_pointed_out():
    problem = read("variables: {p: {domain: [0], agent: suoth}}\nagents: {south: [pp]}")
    assert ["did you mean" in warning for warning in problem.warnings] == [True, True]


@pytest.mark.parametrize(
    "code",
    [
        "0 if all([a, b, c, d, e, f, g].count(s) <= 2 for s in range(9, 15)) else inf",
        "m = [a, b, c, d, e, f, g]\nfor s in range(9, 15):\n    if m.count(s) > 2:\n"
        "        return inf\nreturn 0",
    ],
)
def test_a_count_over_a_range_is_computed_on_arrays(code, monkeypatch):
    monkeypatch.setattr("dcte.formats.scenario.functions.MAX_STEPS", 1_000_000)
    text = with_function(code, **dict.fromkeys("abcdefg", "9..14"))
    problem = read(f"{text}  early: {{function: a + b + c}}")
    assert dcte.solve(problem, threads=1).cost == 28
