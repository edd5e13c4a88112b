"""`dcte explain`: why there is no solution, or who pays for the one there is."""

import signal
from typing import Any

import typer

from dcte.cli import inputs, run_options
from dcte.cli.terminal import complain, console, paragraph, table, warnings_to
from dcte.common.text import printable
from dcte.model.options import Trait


def register(app: typer.Typer) -> None:
    app.command("explain")(explain)


@run_options.takes(Trait.EXPLAIN)
def explain(
    files: inputs.Files,
    as_json: run_options.Json = False,
    format: inputs.Format = None,
    encoding: inputs.Encoding = None,
    evidence: inputs.Evidence = None,
    allow_python: inputs.AllowPython = False,
    **options: Any,
) -> None:
    """Name constraints that conflict, or else those that pay the solution's cost."""
    from dcte.solving import explaining

    limit = options["memory_limit"]
    problem = inputs.load_problem(files, format, encoding, evidence, allow_python, limit)
    interrupted = 130

    def terminate(*_: object) -> None:
        nonlocal interrupted
        interrupted = 143
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        stop = signal.getsignal(signal.SIGINT)  # the handler of whichever run is under way
        (stop if callable(stop) else signal.default_int_handler)(signal.SIGINT, None)

    signal.signal(signal.SIGTERM, terminate)
    with warnings_to(complain):
        found = explaining.explain(problem, **run_options.given(options))
    if as_json:
        print(found.to_json())
    else:
        out = console()
        first, *rest = found.sentences()
        out.print(paragraph(printable(f"{problem.name}: {first}")), style="bold", soft_wrap=True)
        for sentence in rest:
            out.print(paragraph(printable(sentence)), soft_wrap=True)
        for (heads, *rows), numeric in found.tables():
            out.print()
            out.print(table(list(map(str, heads)), rows, numeric))
    if found.stopped_by == "interrupt":
        raise typer.Exit(interrupted)
    raise typer.Exit(1 if found.stopped_by == "failure" else 3 if found.status == "unknown" else 0)
