"""Makes runs one at a time in a child process, so that a crash or a hang loses only one run."""

import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from dcte.common.system import python_command
from dcte.common.units import parse_bytes, parse_seconds, show_bytes
from dcte.common.version import VERSION
from dcte.sweeps.child import serve
from dcte.sweeps.experiment import Row, SweepRun, failure, nested

# The solver keeps its own limits and returns its best. These margins catch a run that does not.
GRACE_SECONDS = 10.0
_GRACE_FACTOR = 1.25
_GRACE_BYTES = 200_000_000
_LOADING_SECONDS = 300.0
_POLL_SECONDS = 0.1
_COMPILING_RETRIES = 2
_COMPILING_IS_NOTHING_SECONDS = 600.0
_COLD = "compiled kernels are not being kept, so some wall times include compiling them"
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP")


def job_of(run: SweepRun, plugins: Sequence[str], logs: Path | None) -> Row:
    """All that another process, on any machine, needs to make the run."""
    instance, variant = run.instance, run.variant
    job: Row = {
        "dcte": VERSION,
        "inputs": {file.path: file.digest for file in run.inputs},
        "settings": dict(instance.settings),
        "seed": run.seed,
        "options": {**nested(variant.options), "seed": run.own_seed},
        "extras": {"plugins": list(plugins)},  # options that hold this machine's paths
        **({"file": instance.file.path} if instance.file else {"family": instance.name}),
    }
    if instance.parts:
        job["settings"]["with"] = [part.path for part in instance.parts]
    if instance.evidence:
        job["settings"]["evidence"] = instance.evidence.path
    if variant.tree_file:
        job["extras"]["tree_file"] = variant.tree_file.path
    if logs:
        job["extras"]["log"] = str(logs.absolute() / f"{run.key}.jsonl")
    return job


class Runner:
    """`defaults` are the options of a run that sets none: its share of cores and memory."""

    def __init__(self, defaults: Row, cancelled: Callable[[], bool]) -> None:
        self._defaults = defaults
        self._cancelled = cancelled
        self._child: _Child | None = None
        self._cache_keeps = True  # False once runs still compile kernels after a warm-up

    def run(self, job: Row) -> Row:
        outcome = self._retry_if_killed(job)
        # A run that waited for a kernel to compile is made again, so that no row pays for that.
        for _ in range(_COMPILING_RETRIES):
            if not outcome.get("compiled") or outcome["seconds"] > _COMPILING_IS_NOTHING_SECONDS:
                break
            if self._cache_keeps:
                self._retry_if_killed({"warm_up": True, "options": {}})
                outcome = self._retry_if_killed(job)
        else:
            self._cache_keeps = not outcome.get("compiled")
        if outcome.pop("compiled", 0) and not self._cache_keeps:
            outcome["warnings"].append(_COLD)
        return outcome

    def _retry_if_killed(self, job: Row) -> Row:
        outcome = self._attempt({**job, "defaults": self._defaults})
        # A batch system that kills the sweep may kill the run first, so retry before failing it.
        if outcome.pop("signal", None) in _FROM_OUTSIDE and not self._cancelled():
            outcome = self._attempt({**job, "defaults": self._defaults})
            outcome.pop("signal", None)
        return outcome

    def close(self) -> None:
        if self._child:
            self._child.end()
            self._child = None

    def _attempt(self, job: Row) -> Row:
        if self._child and self._child.process.poll() is not None:
            self.close()
        child = self._child = self._child or _Child()
        child.send(job)
        watch = _Watch({**job["defaults"], **job["options"]})
        known: Row = {}
        outcome = None
        while True:
            message = child.receive()
            known.update(message.get("known", {}))
            outcome = message.get("outcome", outcome)
            if "pid" in message:
                watch.follow(message["pid"])
            if "solving" in message:
                watch.start_solving(json.loads(known["settings"]))
            if "exit" in message:
                if outcome is None:
                    outcome = _crash(message["exit"], child.last_stderr_line())
                    self.close()
                return {**known, **outcome}
            verdict = failure("it was cancelled") if self._cancelled() else watch.verdict()
            if verdict:
                self.close()
                return {**known, **(outcome or verdict)}


class _Watch:
    """The hard limits of one run."""

    def __init__(self, options: Row) -> None:
        self._process: psutil.Process | None = None
        self._set(options, "loading", _LOADING_SECONDS)

    def follow(self, pid: int) -> None:
        with suppress(psutil.Error):
            self._process = psutil.Process(pid)

    def start_solving(self, options: Row) -> None:
        self._set(options, "solving", GRACE_SECONDS)

    def _set(self, options: Row, phase: str, grace: float) -> None:
        self._phase = phase
        self._started = time.monotonic()
        self._grace = grace
        self._memory = parse_bytes(options["memory_limit"])
        self._seconds = parse_seconds(options["time_limit"]) if "time_limit" in options else None

    def verdict(self) -> Row | None:
        elapsed = time.monotonic() - self._started
        if self._seconds and elapsed > self._seconds * _GRACE_FACTOR + self._grace:
            limit = f"the time limit is {self._seconds:g} s"
            return failure(f"ended after {elapsed:.0f} s of {self._phase}: {limit}", "time")
        with suppress(psutil.Error):
            used = self._process.memory_info().rss if self._process else 0
            if used > self._memory * _GRACE_FACTOR + _GRACE_BYTES:
                limit = f"the memory limit is {show_bytes(self._memory)}"
                reason = f"ended at {show_bytes(used)} while {self._phase}: {limit}"
                return failure(reason, "memory")
        return None


def _crash(status: int, last_stderr_line: str) -> Row:
    name = {-member: member.name for member in signal.Signals}.get(status)
    reason = f"its process was ended by {name}" if name else f"its process exited with {status}"
    if name == "SIGKILL":
        reason += ", as when the machine runs out of memory"
    return {
        **failure(f"{reason}: {last_stderr_line}" if last_stderr_line else reason),
        "signal": name,
    }


class _Child:
    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - closed by end()
        self.process = subprocess.Popen(
            python_command(serve),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},  # no threads before a fork
            start_new_session=True,  # Ctrl-C is for the sweep, which then ends its runs
        )
        self._messages: queue.SimpleQueue[Row] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                with suppress(ValueError):  # a line cut short by a crash
                    self._messages.put(json.loads(line))
        self._messages.put({"exit": self.process.wait()})

    def send(self, job: Row) -> None:
        assert self.process.stdin
        self._errors.seek(0)
        self._errors.truncate()
        with suppress(OSError):  # if it has died, `receive` tells
            self.process.stdin.write(json.dumps(job).encode() + b"\n")
            self.process.stdin.flush()

    def receive(self) -> Row:
        try:
            return self._messages.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return {}

    def last_stderr_line(self) -> str:
        self._errors.seek(max(0, self._errors.seek(0, os.SEEK_END) - 300))
        return self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]

    def end(self) -> None:
        assert self.process.stdin
        if self.process.poll() is None:
            with suppress(OSError):
                if sys.platform == "win32":
                    self.process.kill()
                else:  # the group is ours alone: the child, its run, and what that started
                    os.killpg(self.process.pid, signal.SIGKILL)
        with suppress(OSError):
            self.process.stdin.close()
        self.process.wait()
        self._errors.close()
