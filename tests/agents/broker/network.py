"""A real broker on loopback, with parties as processes or as threads."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from dcte.agents.broker.connection import Waits
from dcte.agents.broker.invitation import read_invitation
from dcte.agents.broker.inviting import broker_command, invite, server_program
from dcte.formats.saving import save
from dcte.solving.party.run import PartyRun

needs_broker = pytest.mark.skipif(not server_program(), reason="nats-server is not installed")
DCTE = sys.executable, "-m", "dcte"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


class Network:
    """Invites the parties. On leaving, it ends every process that it started."""

    def __init__(self, folder, names, scheme="nats", port=None):
        self.folder, self.port, self.broker = folder, port or free_port(), None
        self._processes = []
        invite(names, folder / "secrets", f"{scheme}://127.0.0.1:{self.port}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.communicate()

    def start_broker(self, command=None):
        secrets = self.folder / "secrets"
        command = command or broker_command(secrets, None)
        self.broker = subprocess.Popen(command, cwd=secrets, stderr=subprocess.DEVNULL)
        self._processes.append(self.broker)
        until(self._is_listening)
        return self

    def kill_broker(self):
        self.broker.kill()
        self.broker.wait()

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def invitation(self, name):
        return read_invitation(self.folder / "secrets" / f"{name}.invite")[0]

    def launch(self, name, part, *options):
        """`dcte agent`, in a folder with only the party's own part and invitation."""
        home = self.folder / name
        home.mkdir(exist_ok=True)
        if isinstance(part, str):
            (home / "part.yaml").write_text(part, encoding="utf-8")
        else:
            save(part, home / "part.yaml")
        (home / "my.invite").touch(0o600)
        (home / "my.invite").write_text(self.invitation(name).to_json())
        command = [
            *DCTE,
            "agent",
            "part.yaml",
            "--invite",
            "my.invite",
            "--json",
            *map(str, options),
        ]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self._processes.append(subprocess.Popen(command, cwd=home, **pipes))
        return self._processes[-1]

    def party(self, name, part, wait=60, patience=10, **options):
        return PartyRun(
            part, self.invitation(name), {"threads": 1, **options}, Waits(wait, patience)
        )

    def solve(self, parts, **options):
        """Each party's result, from threads of this process."""
        return together({name: self.party(name, part, **options) for name, part in parts.items()})


def together(runs):
    """Each run's result, or what it raised."""
    with ThreadPoolExecutor(len(runs)) as threads:
        futures = {name: threads.submit(run.finish) for name, run in runs.items()}
    return {name: future.exception() or future.result() for name, future in futures.items()}


def ended(process):
    """Its exit status, its result if it printed one, and its errors on one line."""
    out, err = process.communicate(timeout=120)
    return process.returncode, json.loads(out) if out else None, " ".join(err.split())
