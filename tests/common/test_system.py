import os
import subprocess
import sys

import pytest

from dcte.common import system as machine
from tests.support import ROOT


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    def lay_out(membership, mounts, files):
        (tmp_path / "cgroup").write_text(membership)
        top = str(tmp_path).replace(" ", "\\040")
        lines = [f"1 2 0:3 {root} {top}/{at} rw - {system}\n" for root, at, system in mounts]
        (tmp_path / "mountinfo").write_text("".join(lines))
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return machine.default_memory_limit(), machine.available_cores()

    return lay_out


def test_the_tightest_of_nested_version_2_cgroups_counts(cgroups):
    files = {
        "the top/jobs/memory.max": 600_000_000,
        "the top/jobs/mine/memory.max": "max",
        "the top/jobs/other/memory.max": 1000,
        "the top/jobs/cpu.max": "max 100000",
        "the top/jobs/mine/cpu.max": "250000 100000",
    }
    mounts = [("/", "the\\040top", "cgroup2 cgroup2 rw")]
    assert cgroups("0::/jobs/mine\n", mounts, files) == (300_000_000, 3)


def test_a_container_with_version_1_sees_its_own_cgroup_as_the_top(cgroups):
    mounts = [
        ("/docker/abc", "memory", "cgroup cgroup rw,memory"),
        ("/docker/abc", "cpu", "cgroup cgroup rw,cpu,cpuacct"),
    ]
    files = {
        "memory/memory.limit_in_bytes": 9223372036854771712,
        "memory/job/memory.limit_in_bytes": 400_000_000,
        "cpu/cpu.cfs_quota_us": 50_000,
        "cpu/cpu.cfs_period_us": 100_000,
    }
    membership = "4:memory:/docker/abc/job\n2:cpu,cpuacct:/docker/abc\n0::/\n"
    assert cgroups(membership, mounts, files) == (200_000_000, 1)


def test_no_quota_leaves_every_core(cgroups):
    files = {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100_000}
    assert cgroups("2:cpu:/\n", [("/", "cpu", "cgroup cgroup rw,cpu")], files)[1] == 64


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_budget_stops_before_a_resource_limit_does(limit):
    script = f"""
import resource
from dcte.common.limits import Budget, StoppedError
resource.setrlimit(resource.{limit}, (300_000_000, -1))
assert Budget().memory_limit < 300_000_000
budget, held = Budget(memory_limit=10**10), []
try:
    while True:
        budget.check_memory(10_000_000)
        held.append(bytes(10_000_000))
except StoppedError as stop:
    print(stop.limit, len(held) > 15)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "memory True\n", done.stderr
