"""The process of the `dcte` command, set up to start and end quickly."""

import atexit
import gc
import os

from dcte.common.system import fewer_collections


def run() -> None:
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would scan every package installed
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here multiplies matrices
    atexit.register(gc.freeze)  # spares the exit a last walk over every object
    with fewer_collections():
        from dcte.cli.main import main

        main()


if __name__ == "__main__":
    run()
