"""Functions give Python's results, tuple by tuple and vectorised, and cannot do harm."""

import itertools
import math
import random
import textwrap

import pytest

from dcte.common.errors import InputError
from dcte.formats.expressions import operations, tabulation, vectorised
from dcte.formats.scenario import functions
from dcte.model.constraint import MAX_COST
from tests.formats.scenario.support import read, refusal, table, with_constraint, with_function

DOMAINS = {
    "x": [-3, 0, 1, 2, 7],
    "y": [-2.5, 0.0, 0.1, 0.5, 1.5],
    "z": [0, 3, 2**53 + 1],
    "w": ["red", "green"],
    "b": [True, False],
    "m": [1, 0.5, "off"],
}


@pytest.fixture(params=["interpreted", "vectorised", "in small blocks"])
def engine(request, monkeypatch):
    monkeypatch.setattr(
        tabulation, "VECTORISE_FROM", math.inf if request.param == "interpreted" else 0
    )
    if request.param == "in small blocks":
        monkeypatch.setattr(tabulation, "BLOCK_SIZE", 12)


def pythons_costs(code, names):
    """Python's own table, or None if it fails or gives something that is no cost."""
    code = textwrap.dedent(code).strip()
    body = textwrap.indent(code if "return" in code else f"return ({code})", "    ")
    scope = {"math": math, "inf": math.inf}
    exec(f"def function({', '.join(names)}):\n{body}", scope)
    try:
        costs = [scope["function"](*row) for row in itertools.product(*map(DOMAINS.get, names))]
    except (ArithmeticError, TypeError, ValueError, NameError):
        return None
    fits = all(isinstance(c, int | float) and (abs(c) <= MAX_COST or c == math.inf) for c in costs)
    return costs if fits else None


def agrees_with_python(code):
    """Returns whether there was a table to compare."""
    try:
        problem = read(with_function(code, **DOMAINS))
    except InputError as error:
        used = [name for name in DOMAINS if name in code]
        assert pythons_costs(code, used) is None or "mixes decimals" in error.cause, code
        return False
    names = [problem.variables[v].name for v in problem.constraints[0].scope]
    assert table(problem) == pythons_costs(code, names), code
    return True


@pytest.mark.parametrize(
    "code",
    [
        "x^2 + x * z % 5",
        "--0.2 if x == y else 1e9",
        "0 if 0.1 * x + 0.2 * x == 0.3 * x else 1000",
        "round(y) + round(y * x, 1) + round(x * 25, -1)",
        "x // 2 + x % -3 + y // 0.3 + y % -0.7",
        "1 / x if x else inf",
        "x and 10 // x or 4",
        "0 < x < 7 // x",
        "z * z * z % 1000 + (z + 1 > z * 1.0)",
        "z == z * 1.0",
        "z / 3",
        "z * 256 + x if b else inf",
        "(x ** 40 + 2 ** 70) % 11 + 2 ** x",
        "(z if b else 0.5) + 1 == z + 1",
        "abs(y) ** 0.3 + math.sqrt(abs(x)) + math.floor(y) + math.pi",
        "b + b - ~x + (b & (x > 0)) + (x << 3 >> 1)",
        "min(x, y) + max([x, y, 1]) + sum([y, 0.1, 0.2, x]) + int(y)",
        "len(str(max(x, y))) + len(str(b and x)) + len(str(min(x, 1.0)))",
        "{'red': [1, 2], 'green': [3, 4]}[w][b] + (w in ('red', 'blue')) + w.startswith('g')",
        "0 if m == 'off' else m * x",
        "len({x, y, z}) + sum(1 for v in [x, y] if v > 0) + (b is True)",
        "any(1 / v > 0 for v in (1, x))",
        "[x for x in range(x + 4)][-1] + sum(p * q for p, q in zip([x, z % 2], [2, 3]))",
        "{'red_0': 4}.get(f'{w}_{x}', 1) + len(w[1:])",
        "sum(1 / x for x in [x, y, 2] if x if x > 0) + x",
        "len(str(sum(v for v in [y, 0.5] if v > 1))) + max(abs(v - x) for v in (y, 1))",
        "all(v > 0 for v in [x, y] if v) + 2 * any([b, x > 1]) + 4 * all([w, y])",
        "sum(sum(u < v for u in [x, y]) for v in [y, 0]) + min(v for v in [x, 9] if v > 0)",
        "[x, y, b, 1].count(1) + [w, m].count('off') + len(set((x, b, m)))",
        "(x - y in (1, 2, -0.5)) + 2 * (m not in {'off', x}) + 4 * ((x, b) in [(1, True)])",
        "t = inf - inf + y\nreturn (t in [t]) + len({t, t}) + [t].count(t)",
        "n = 0\nfor v in [x, y]:\n    if v > 1:\n        return n\n    n += v\nreturn n + v",
        "p, q = map(int, '_'.join([str(x), '4']).replace('-', '').split('_'))\nreturn p * q",
        "sum(map(abs, [x, y])) + bin(x).count('1') + len({x, 1}.union([2]).intersection({1, 7}))",
        "a = [x, y]\na.extend([1])\na.sort()\nreturn a.pop() + len(a)",
        "sum([x, y, b].count(s) ** 2 for s in range(-1, 3)) + all(x > s for s in range(0))",
        "g = [x, y, 1]\nreturn max(g.count(s) for s in g) + len(set(g)) + (2 in g) + sum(g)",
        "t = x\ng = (t, y)\nt = 5\nfor v in g:\n    t = 2 * t + v\nreturn t + sum(g for g in g)",
        "r = [1, 2]\ng = [x, y]\nif b:\n    g = [x]\nreturn sum(g.count(s) for s in r)",
        "if b:\n    g = [x, y]\nreturn sum(g) if b else 0",
        "n = 0\nfor s in range(3):\n    n += s * (x == s)\nreturn n + sum(s for s in range(x))",
        "(x +\n  y)",
        "x\n+ y",
        "from math import sqrt, e\nimport math as M\nreturn sqrt(abs(x)) + e + M.cos(y)",
        """
        total = 0
        if x > 0:
            total += 1 / x
            if b:
                return total * 2
        elif x == 0:
            z = 4
            total = z
        else:
            pass
        return total;
        """,
        """
        prices = {'red': {True: 1, False: 2}, 'green': {True: 3, False: 4}}
        row = prices[w]
        return row[b] * x
        """,
        """
        seen = []
        counts = [0, 0]
        for place, value in enumerate([x, y, 1]):
            if value == 0:
                continue
            seen.append(value)
            counts[place % 2] += 1
            if len(seen) == 2:
                break
        else:
            return -1
        return sum(seen) + counts[0]
        """,
        "items = [1]\nsame = items\nitems += [x]\nreturn len(same)",
        "rows = [[0] for _ in 'ab']\nrow = rows[0]\nrow += [x]\nreturn len(rows[1])",
        "once = (v for v in [1, 2])\nreturn sum(once) * x + sum(once)",
        "n, k = abs(x), 0\nwhile n:\n    n //= 2\n    k += 1\nreturn k",
    ],
)
def test_pythons_results(engine, code):
    assert agrees_with_python(code)


def random_expression(draw, depth):
    if depth == 0 or draw.random() < 0.15:
        return draw.choice(
            [*"xxxyyzb", "0", "1", "2", "-3", "0.1", "2.5", "1e9", "4000000000", "t"]
        )
    a, b, c = (random_expression(draw, depth - 1) for _ in range(3))
    operator = draw.choice("+ - * + - * / // % ^ & | == != < >= and or".split())  # noqa: SIM905
    function = draw.choice(["abs", "round", "int", "float", "bool", "-", "not ", "math.ceil"])
    return draw.choice(
        [
            *[f"({a} {operator} {b})"] * 6,
            *(f"({a} if {b} else {c})", f"({function}({a}))", f"({a} <= {b} < {c})"),
            *(f"min({a}, {b})", f"max([{a}, {b}, {c}])", f"sum([{a}, {b}])", f"len(str({a}))"),
            *(f"sum(t * {a} for t in [{b}, x] if {c})", f"all(t for t in [{a}, {b}] if t != 1)"),
            *(f"len({{{a}, {b}, 1}})", f"({a} in [{b}, {c}])", f"[{a}, {b}].count({c})"),
            *(f"({a} ** {draw.choice([2, 3, -1])})", f"({a} / {b} if {b} else {c})"),
        ]
    )


def test_random_functions_give_pythons_results(engine):
    draw = random.Random(1)
    compared = 0
    for _ in range(150):
        first, test, second, early, last = (random_expression(draw, d) for d in (1, 1, 2, 1, 3))
        branches = f"if {test}:\n  t = {second}\nelif {early}:\n  return t"
        compared += agrees_with_python(f"t = 1\nt += {first}\n{branches}\nreturn {last}")
    assert compared > 60


def test_a_large_table_is_vectorised(monkeypatch):
    monkeypatch.setattr(tabulation.Tabulation, "_one_by_one", None)
    code = "inf if x == y else abs(x - y) / (z + 1) + (0.5 if x > z else 0)"
    problem = read(with_function(code, x="0..99", y="0..99", z="0..19"))
    assert problem.cost({"x": 98, "y": 1, "z": 2}) == 97 / 3 + 0.5
    assert problem.cost({"x": 5, "y": 5, "z": 0}) is None


@pytest.mark.parametrize(
    ("code", "ones"),
    [
        ("sum(1 for v in [ALL] if v == 1)", 3),
        ("[ALL].count(1)", 3),
        ("n = 0\nfor v in [ALL]:\n    if v in (1, 5):\n        n += 1\nreturn n", 3),
        ("len(set([ALL]))", 2),
        ("any(v > 0 for v in (ALL))", 1),
    ],
)
def test_counting_over_many_variables_is_vectorised(monkeypatch, code, ones):
    monkeypatch.setattr(tabulation.Tabulation, "_one_by_one", None)
    monkeypatch.setattr(vectorised.BlockRun, "_one_by_one", None)
    domains = {f"v{n}": [0, 1] for n in range(18)}
    problem = read(with_function(code.replace("ALL", ", ".join(domains)), **domains))
    assert problem.cost(dict.fromkeys(domains, 0) | {"v0": 1, "v7": 1, "v17": 1}) == ones


def test_nested_loops_over_lists_are_bounded_when_vectorised():
    loops = "".join(f"{' ' * depth}for v in {[0] * 100}:\n" for depth in range(5))
    assert "the limit" in refusal(with_function(f"{loops}     pass\nreturn x", x="1..100"))


def test_long_sums_and_chains_are_not_nesting(engine):
    chain = " else ".join(f"{n} if x == {n}" for n in range(300)) + " else 0"
    branches = "el".join(f"if x == {n}:\n    return {n}\n" for n in range(300))
    assert table(read(with_function(" + ".join(["x"] * 900), x=[1, 2]))) == [900, 1800]
    for code in (chain, branches):
        assert table(read(with_function(code, x=[1, 299]))) == [1, 299]


def test_a_variable_may_have_a_builtins_name():
    assert table(read(with_function("max(max, inf)", max=[1, 5], inf=[3]))) == [3, 5]


def test_a_name_assigned_in_one_branch_only(engine):
    message = refusal(with_function("if x:\n    a = 1\nreturn a", x=[1, 0]))
    assert "'a' is read before it is assigned (at x = 0)" in message


@pytest.mark.parametrize(
    "code",
    [
        "__import__('os').getpid()",
        "open('notes.txt')",
        "eval('1')",
        "x.__class__",
        "sum(map(eval, ['1']))",
        "(lambda: 1)()",
        "'{0.real}'.format(x)",
        "(v for v in [x]).gi_frame",
        "math.__loader__",
        "f'{x:>999999999}'",
        "import os\nreturn 1",
        "from math import __spec__\nreturn __spec__",
        "def f():\n    return 1\nreturn f()",
        "abs = x\nreturn abs(1)",
        "x is 1",
        "max(*[x, 1])",
    ],
)
def test_other_python_is_refused(code):
    assert "--allow-python" in refusal(with_function(code, x=[1]))


@pytest.mark.parametrize(
    "code",
    [
        "9**9**9",
        "pow(9, 9**9)",
        "1 << 10**12",
        "len('a' * 10**12)",
        "len([0] * 10**12)",
        "len(('a' * 90000).join(['b'] * 40000))",
        "len(('a' * 90000).replace('', 'b' * 90000))",
        "a = [1]\na.extend(v for v in a)\nreturn 1",
        "sum(range(10**30))",
        "math.factorial(10**9)",
        "math.prod([10**100] * 500)",
        "sum(1 for a in range(9999) for b in range(9999))",
        "while True:\n    pass\nreturn 1",
        "n = 3\nwhile True:\n    n *= n\nreturn 1",
        "s = 'a'\nwhile True:\n    s += s\nreturn 1",
        "a = [1]\nfor _ in range(99):\n    a = [a, a]\nreturn a == a",
        "a = []\na.append(a)\nreturn len(str(a))",
        "-" * 200 + "1",
    ],
    ids=lambda code: code[:40],
)
def test_work_is_bounded(code):
    assert "the limit" in refusal(with_function(code, x=[1]))


def test_what_python_cannot_parse_is_refused():
    for code in ("(" * 5000 + "1" + ")" * 5000, "+".join("x" * 100_000), "9" * 5000):
        assert refusal(with_function(code, x=[1])).startswith("s.yaml:")


def test_slow_tables_are_refused_from_their_pace(monkeypatch):
    monkeypatch.setattr(tabulation, "_STEPS_BEFORE_FORECAST", 1000)
    code = "for _ in range(x % 2 + 50):\n    t = x + y\nreturn t"
    assert "steps to evaluate" in refusal(with_function(code, x="1..5000", y="1..5000"))


def test_a_slow_part_of_a_vectorised_function_is_refused_after_a_few_values(monkeypatch):
    monkeypatch.setattr(tabulation, "_STEPS_BEFORE_FORECAST", 1000)
    tried = set()
    monkeypatch.setitem(operations.FUNCTIONS, "ord", lambda x: tried.add(x) or x)
    code = "sum(ord(x) for _ in range(5000))"
    assert "steps to evaluate" in refusal(with_function(code, x="1..50000"))
    assert tried == {1}


def test_a_trusted_scenario_may_take_more_steps(monkeypatch):
    monkeypatch.setattr(functions, "MAX_STEPS", 2)
    text = with_function("x + 1", x=[1, 2])
    assert "--allow-python" in refusal(text)
    assert table(read(text, allow_python=True)) == [2, 3]


def test_large_tables_are_refused_before_any_is_filled(monkeypatch):
    monkeypatch.setattr(tabulation.Tabulation, "costs", None)
    text = with_function("x", x="1..10000", y="1..10000", z="1..2")
    assert "table is too large: 200,000,000" in refusal(text + "  d: {function: x + y + z}")
    assert "entries in all" in refusal(
        text + "".join(f"  {c}: {{function: x + y}}\n" for c in "def")
    )


def test_a_source_file_runs_only_when_allowed(tmp_path):
    marker = tmp_path / "ran"
    code = f"open({str(marker)!r}, 'w').close()\ndef gap(a, b):\n    return a + len(b)\n"
    (tmp_path / "rules.py").write_text(code)
    text = with_constraint("{source: ./rules.py, function: 'source.gap(x, y)'}")
    assert "--allow-python" in refusal(text, folder=tmp_path)
    assert not marker.exists()
    assert table(read(text, folder=tmp_path, allow_python=True)) == [1, 1, 1, 2, 2, 2]
    assert "cannot read the source file" in refusal(text, folder=tmp_path / "no", allow_python=True)


def test_allowed_python_may_use_anything():
    code = "import statistics\nreturn statistics.mean(map(lambda v: v * 2, [x, 1]))"
    assert table(read(with_function(code, x=[1, 2]), allow_python=True)) == [2, 3]
    message = refusal(with_function("(lambda: 1 / x)()", x=[0]), allow_python=True)
    assert "raises ZeroDivisionError: division by zero (at x = 0)" in message
