"""`dcte warm-up`: compile the inner loops ahead of the first run."""

import typer


def register(app: typer.Typer) -> None:
    app.command("warm-up")(warm_up)


def warm_up() -> None:
    """Compile the inner loops now, so that no run with a time limit has to wait for them."""
    from dcte.tables.kernels import cache

    count = cache.warm_up(lambda done, total: print(f"compiling {done + 1} of {total}"))
    print("done" if count else "nothing to compile")
