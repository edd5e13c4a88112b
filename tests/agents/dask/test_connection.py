import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

from dcte import InputError
from dcte.agents.dask.connection import connect
from tests.sweeps.support import survivors

# No `__main__` guard, as in a user's first script.
SCRIPT = """
import sys
from dcte.agents.dask.connection import connect
try:
    with connect(1):
        print("up", flush=True)
        sys.stdin.read()
except KeyboardInterrupt:
    sys.exit(130)
"""


def listening(process):
    return {c.laddr for c in process.net_connections() if c.status == psutil.CONN_LISTEN}


async def test_a_local_cluster_is_on_loopback_can_be_joined_and_ends():
    before = listening(psutil.Process())
    with connect(2) as client:  # inside a running loop, as in a notebook
        workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
        assert len({os.getpid(), *(worker.pid for worker in workers)}) == 3
        opened = set().union(*map(listening, [psutil.Process(), *workers])) - before
        assert {address.ip for address in opened} == {"127.0.0.1"}
        with connect(scheduler=client.scheduler.address) as guest:
            assert guest.submit(pow, 2, 5).result() == 32
        assert client.submit(pow, 2, 6).result() == 64
    assert not any(worker.is_running() for worker in workers)
    assert listening(psutil.Process()) == before


@pytest.mark.slow
@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_worker_outlives_its_parent(tmp_path, sent, status):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, script], start_new_session=True, **pipes) as parent:
        assert parent.stdout.readline() == b"up\n"
        children = psutil.Process(parent.pid).children(recursive=True)
        os.killpg(parent.pid, sent)
        assert parent.wait(60) == status
        assert parent.stderr.read() == b""
    assert children
    assert survivors(children) == []


def test_a_scheduler_that_does_not_answer_is_named():
    with socket.socket() as held:  # ours, and not listening
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(InputError, match=address), connect(scheduler=address, timeout=0.3):
            pass


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"workers": 0}, "at least 1 worker"),
        ({"workers": 1, "scheduler": "unused"}, "only one"),
        ({"scheduler": ""}, "the address is empty"),
        ({"scheduler": "nonsense://"}, "cannot reach"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause), connect(**arguments):
        pass


def test_without_dask_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install 'dcte\[cluster\]'"), connect(1):
        pass
