"""The memory limit while reading. Each file needs several times the limit."""

import gzip
import json
import subprocess
import sys

import pytest

import dcte
from dcte.common.errors import InputError
from tests.formats.support import cfn, xcsp
from tests.support import ROOT

pytestmark = pytest.mark.slow

LIMIT = 130_000_000
COUNT = 600_000
READ = f"""
import re, sys, dcte
from dcte.common.limits import StoppedError
try:
    dcte.load(sys.argv[1], memory_limit={LIMIT})
except StoppedError as stop:
    print(stop.limit, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], stop)
"""


def json_dcop():
    constraints = ",".join(f'"c{n}":{{"scope":["x"],"vals":[1,2]}}' for n in range(COUNT // 3))
    return (
        f'{{"variables":{json.dumps({"x": {"domain": [0, 1]}})},"constraints":{{{constraints}}}}}'
    )


FILES = {
    "p.wcsp": lambda: f"p 2 2 {COUNT} 9\n2 2\n" + "2 0 1 0 1\n0 1 5\n" * COUNT,
    "p.uai": lambda: f"MARKOV 1 2 {COUNT}\n" + "1 0\n" * COUNT + "2 0.5 0.25\n" * COUNT,
    "p.cnf": lambda: f"p cnf 3 {COUNT}\n" + "1 -2 3 0\n" * COUNT,
    "p.cfn": lambda: cfn("f {scope [x] costs [1 2]}\n" * COUNT),
    "p.json": json_dcop,
    "p.xml": lambda: xcsp("", '<constraint name="c" scope="x y" reference="r"/>\n' * (COUNT // 2)),
    "p.yaml": lambda: "constraints:\n" + "  - {variables: [x], costs: [1, 2]}\n" * (COUNT // 4),
    "function.yaml": lambda: (
        "domains: {d: {values: [0 .. 299]}}\nvariables: {x: {domain: d}, y: {domain: d}, "
        "z: {domain: d}}\nconstraints: {c: {function: x * y + z}}"
    ),
    "rows.yaml": lambda: (
        "domains: {d: {values: [0 .. 999]}}\nvariables: {x: {domain: d}, y: {domain: d}}\n"
        "constraints: {c: {variables: [x, y], default: 0, values: {1: '"
        + " | ".join(f"{n // 1000} {n % 1000}" for n in range(1_000_000))
        + "'}}}"
    ),
    "variables.uai": lambda: "MARKOV 1000000\n" + "2 " * 1_000_000 + "\n0",
    "relation.xml": lambda: xcsp(
        '<relation name="r" arity="2" semantics="soft" defaultCost="0">'
        + "|".join(f"{n}: 0 1" for n in range(2_000_000))
        + "</relation>",
        '<constraint name="c" scope="x y" reference="r"/>',
    ),
    "blank.wcsp": lambda: " " * 120_000_000,
}


@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
@pytest.mark.parametrize("name", FILES)
def test_reading_stops_within_the_limit(tmp_path, name):
    path = tmp_path / f"{name}.gz"
    path.write_bytes(gzip.compress(FILES[name]().encode(), 1))
    done = subprocess.run(
        [sys.executable, "-c", READ, path], cwd=ROOT, capture_output=True, text=True
    )
    assert done.stdout.startswith("memory"), done.stderr
    _, peak, reason = done.stdout.split(maxsplit=2)
    assert int(peak) * 1024 <= LIMIT
    assert reason == f"reading {path} needs more than 130.0 MB\n"


def test_a_small_file_is_read_under_any_limit_and_a_bad_limit_is_refused():
    assert dcte.load("meetings", memory_limit="1MB").variables
    with pytest.raises(InputError, match="memory_limit"):
        dcte.load("meetings", memory_limit="plenty")
