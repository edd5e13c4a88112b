"""A Dask client: of a cluster started here on loopback, or of a scheduler that already runs.

The local workers are plain child processes, not Dask's nannies. So a script needs no `__main__`
guard, Ctrl-C reaches only the caller, a dead worker stays dead, and none outlives its parent.
"""

import asyncio
import logging
import os
import pickle
import shutil
import ssl
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from dcte.agents.dask import security
from dcte.agents.dask.watch import Check, awaited, in_thread
from dcte.common.errors import InputError
from dcte.common.system import available_cores, python_command

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10.0
_START_SECONDS = 120.0
_LEAVING_SECONDS = 2.0
_SECURITY = "security.pickle"
_LOOPBACK = "127.0.0.1"
# Dask serves HTTP even with no dashboard. Leave it nothing to serve.
_LOCAL_CONFIG = {
    "distributed.scheduler.http.routes": (),
    "distributed.worker.http.routes": (),
    "distributed.scheduler.idle-timeout": None,  # this cluster ends with its caller, not before
}


@contextmanager
def connect(
    workers: int | None = None,
    scheduler: str | None = None,
    *,
    timeout: float = CONNECT_SECONDS,
    check: Check = lambda: None,
) -> Iterator["Client"]:
    """A blocking client of `scheduler`, or else of `workers` new processes (default: one a core).

    Local workers have one thread each, and have all joined when the client is given.
    An existing scheduler may have no worker yet, and is left running.
    `check` is called while this waits, and may raise.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one: give only one")
    if workers is not None and workers < 1:
        raise InputError(f"a cluster needs at least 1 worker, not {workers}")
    require_dask()
    with ExitStack() as stack:
        stack.enter_context(_quiet_dask())
        if scheduler is None:
            yield _start(stack, workers or available_cores(), check)
        else:
            client = _join(scheduler, timeout, check)
            stack.callback(_leave, client)
            yield client


def require_dask() -> None:
    try:
        import_module("distributed")
    except ImportError:
        raise InputError(
            "Dask is not installed: run pip install 'dcte[cluster]', "
            "or pip install '.[cluster]' in a checkout"
        ) from None


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Faults reach the caller as exceptions. Dask would also log each with a traceback."""
    names = () if os.environ.get("DCTE_DEBUG") else ("distributed", "distributed.client")
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _is_from_tls(error: BaseException | None) -> bool:
    from distributed.comm.core import FatalCommClosedError  # which Dask raises only for TLS

    while error is not None and not isinstance(error, ssl.SSLError | FatalCommClosedError):
        error = error.__cause__ or error.__context__
    return error is not None


def _join(address: str, timeout: float, check: Check) -> "Client":
    from distributed import Client

    class Guest(Client):
        def __del__(self) -> None:
            """Dask would close it here, and so hold up the exit for a scheduler that is silent."""

    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        scheme, named, _ = address.partition("://")
        if named and scheme in ("http", "https"):
            raise ValueError("that is a dashboard's address")
        tls = security.for_joining(address)
        joining = in_thread(
            partial(Guest, address, timeout=timeout, set_as_default=False, security=tls)
        )
        try:
            return awaited(joining, check, 2 * timeout)
        except BaseException:
            joining.add_done_callback(
                lambda late: late.exception() or in_thread(late.result().close)
            )
            raise
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, AssertionError, TypeError, ImportError) as error:
        cause = f"no answer in {timeout:g} s" if isinstance(error, OSError) else str(error)
        if _is_from_tls(error):
            cause = "the TLS handshake failed, so check the certificates at both ends"
        raise InputError(
            f"cannot reach a Dask scheduler at '{address}': {cause}. "
            "Give the address, such as tcp://HOST:PORT, that `dask scheduler` prints"
        ) from None


def _leave(client: "Client") -> None:
    wait([in_thread(client.close)], _LEAVING_SECONDS)  # a silent scheduler is not waited for


def _start(stack: ExitStack, count: int, check: Check) -> "Client":
    import dask.config
    from distributed import Client, LocalCluster

    tls = security.for_own_cluster()
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="dcte-"))
    with dask.config.set({**_LOCAL_CONFIG, "temporary-directory": folder}):
        cluster = LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            protocol="tls://" if tls.require_encryption else "tcp://",
            security=tls,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
            silence_logs=False,
            asynchronous=False,
        )
    stack.enter_context(cluster)
    processes: list[subprocess.Popen[bytes]] = []
    stack.callback(_end, processes)
    client: Client = stack.enter_context(Client(cluster, set_as_default=False, security=tls))
    Path(folder, _SECURITY).write_bytes(pickle.dumps(tls))  # only this user can enter the folder
    errors = Path(folder, "workers.log")
    command = python_command(serve)
    with errors.open("ab") as log:
        for number in range(count):
            processes.append(
                subprocess.Popen(
                    [*command, cluster.scheduler_address, str(number), folder],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=None if os.environ.get("DCTE_DEBUG") else log,
                    start_new_session=True,
                )
            )
    deadline = time.monotonic() + _START_SECONDS
    while len(client.nthreads()) < count:
        if any(process.poll() is not None for process in processes):
            last_words = errors.read_text(errors="replace").strip().rpartition("\n")[2]
            raise RuntimeError(f"a Dask worker ended as it started: {last_words or 'no message'}")
        if time.monotonic() > deadline:
            raise RuntimeError(f"the Dask workers did not start in {_START_SECONDS:g} s")
        check()
        time.sleep(0.05)
    return client


def _end(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:  # they hold no state that needs a clean shutdown
        process.kill()
    for process in processes:
        process.communicate()


def serve(scheduler: str, name: str, folder: str) -> None:
    """The main function of a local worker process."""
    import dask.config
    from distributed import Worker

    def end_with_parent() -> None:
        with suppress(OSError):
            os.read(0, 1)  # returns when the parent's end closes, however the parent ended
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    async def work() -> None:
        async with Worker(
            scheduler,
            name=f"worker-{name}",
            host=_LOOPBACK,
            security=pickle.loads(Path(folder, _SECURITY).read_bytes()),
            nthreads=1,
            memory_limit=0,  # a run keeps to its own limit; Dask would pause it instead
            local_directory=folder,
            dashboard=False,
            dashboard_address=f"{_LOOPBACK}:0",
        ) as worker:
            await worker.finished()

    threading.Thread(target=end_with_parent, daemon=True).start()
    dask.config.set(_LOCAL_CONFIG)
    asyncio.run(work())
