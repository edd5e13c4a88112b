"""The kernel cache, from outside: each case is a process with a cache folder of its own."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

from dcte.common.limits import Budget
from dcte.tables import kernel_cache, loading
from dcte.tables.compiling import _type_name
from tests.support import ROOT

LOOPS = """
import numpy as np
from dcte.tables.compiling import compiled, lowest_bit, read64

STEP = 3

@compiled
def _at(address, index):
    return read64(address, index) * STEP

@compiled
def tripled(values, pair, flag=True):
    if pair[0] < 0:
        raise ValueError("negative")
    out = np.empty(len(values), dtype=np.int64)
    for index in range(len(values)):
        out[index] = _at(values.ctypes.data, index) + pair[0]
    return out, lowest_bit(np.uint64(8)) * pair[1], flag
"""
CALL = """
import sys, numpy as np, loops
from dcte.tables.loading import compilations
out, number, flag = loops.tripled(np.arange(3), (1, 0.5))
try:
    loops.tripled(np.arange(3), pair=(-1, 0.5))
except ValueError as error:
    print(out.tolist(), number, flag, error, compilations(), "numba" in sys.modules)
"""
RIGHT = "[1, 4, 7] 1.5 True negative"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)

    def run(script=CALL, **settings):
        usual = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", script]
        env = os.environ | usual | settings
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    return run


def test_a_damaged_cache_is_compiled_again_and_a_good_one_needs_no_numba(run, tmp_path):
    assert run(NUMBA_DISABLE_JIT="1") == f"{RIGHT} 1 False"
    [file] = tmp_path.glob("cache/dcte/*")
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)
    assert run() == f"{RIGHT} 1 False"
    assert run() == f"{RIGHT} 0 False"
    for damaged in (b"", data[:20], data[:2000]):
        file.write_bytes(damaged)
        assert kernel_cache.read_file(file) is None


def test_a_cache_that_cannot_be_written_costs_only_time(run, tmp_path):
    (tmp_path / "cache").write_text("a file, where a folder is needed")
    assert run() == f"{RIGHT} 1 False"


def test_with_no_second_process_the_kernel_is_compiled_in_this_one(run):
    script = f"import sys; sys.executable = '/no/such/python'{CALL}"
    assert run(script, NUMBA_DISABLE_JIT="1") == f"{RIGHT} 1 True"


def test_a_limit_ends_the_wait_and_the_next_run_gets_the_work(run, tmp_path):
    script = """
import numpy as np, loops
from dcte.common.limits import Budget, StoppedError
try:
    loops.tripled.call(Budget(time_limit=0.1).check, np.arange(3), (1, 0.5))
except StoppedError as stop:
    print(stop.limit)
"""
    assert run(script) == "time"
    deadline = time.monotonic() + 120
    while not list(tmp_path.glob("cache/dcte/*.kernel")) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert run() == f"{RIGHT} 0 False"


def test_an_entry_changes_with_what_the_kernel_calls_and_with_its_constants():
    def digest(source):
        scope = {}
        exec(source, scope)
        return kernel_cache.entry_for(scope["tripled"].py_func, "int64").digest

    changed = [LOOPS.replace("STEP = 3", "STEP = 4"), LOOPS.replace("* STEP", "+ STEP")]
    assert len({digest(source) for source in (LOOPS, *changed)}) == 3
    assert digest(f"# a comment\n{LOOPS}") == digest(LOOPS)


def test_arguments_of_other_types_get_other_code():
    table = np.zeros((3, 4), dtype=np.int32)
    given = (table, table.T, table[:, 0], 1, 2**63, True, np.float32(1), None, [1])
    assert " ".join(map(_type_name, given)) == (
        "int32:2C int32:2F int32:1A int64 uint64 bool float32 none ?"
    )


def test_warm_up_asks_for_every_module_that_the_cache_lacks(monkeypatch, tmp_path):
    asked = []
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("dcte.tables.kernel_worker.compile_apart", lambda e, _: asked.append(e))
    assert loading.warm_up() == len(asked)
    files = [f for top in ("dcte", "protocols") for f in (ROOT / top).rglob("*_loops.py")]
    unlisted = {file.stem for file in files} - {entry.module.split(".")[-1] for entry in asked}
    assert files and not unlisted, "run `python -m tests.record_kernels`"


def test_an_optional_loop_gives_up_early_in_a_time_limit(monkeypatch):
    monkeypatch.setattr(kernel_cache, "read", lambda _: None)
    monkeypatch.setattr("dcte.tables.kernel_worker.compile_apart", lambda _, check: check())
    budget = Budget(time_limit=100)
    budget.started -= 20
    loops = loading.kernels("tables.beam_loops", budget, optional=True)
    with pytest.raises(loading.StillCompilingError):
        loops.group_rows(*[np.zeros(1, dtype=np.int8)] * 3)
