"""`dcte solve`."""

import signal
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import typer

from dcte.cli import inputs, run_options
from dcte.cli.terminal import complain

if TYPE_CHECKING:
    from dcte.model.result import RunResult
    from dcte.solving.run import Run


def register(app: typer.Typer) -> None:
    app.command("solve")(solve)


@run_options.takes()
def solve(
    files: inputs.Files,
    as_json: run_options.Json = False,
    format: inputs.Format = None,
    encoding: inputs.Encoding = None,
    evidence: inputs.Evidence = None,
    allow_python: inputs.AllowPython = False,
    **options: Any,
) -> None:
    """Solve a problem, and show the answer and the message sizes."""
    from dcte.cli.progress import live_progress
    from dcte.solving.run import Run, complete

    reading = files, format, encoding, evidence, allow_python, options["memory_limit"]
    run = Run.reading(lambda: inputs.load_problem(*reading), files[0], run_options.given(options))
    for warning in run.warnings:
        complain("warning", warning)
    status = 130

    def terminate(*_: object) -> None:
        nonlocal status
        status = 143
        run.interrupt("the run was terminated")
        signal.signal(signal.SIGTERM, signal.SIG_DFL)

    signal.signal(signal.SIGTERM, terminate)
    with live_progress(run):
        result = complete(run)
    if as_json:
        print(result.to_json())
    else:
        from dcte.cli.summary import print_summary

        print_summary(run.problem.name, result, files)
    for doubt in _doubts(run, result):
        complain("warning", doubt)
    failed = result.stopped_by == "failure"
    if failed or result.status == "unknown":
        complain("error" if failed else "no answer", result.reason)
    earlier = [result.before_changes, *(result.changes or ())][:-1]
    unanswered = [step for step in earlier if step and step.status == "unknown"]
    for step in unanswered[:1]:
        complain("no answer", f"at step {step.step}, {step.reason}")
    for error in run.outputs.errors:
        complain("error", error)
    if result.stopped_by == "interrupt":
        raise typer.Exit(status)
    unknown = result.status == "unknown" or unanswered
    raise typer.Exit(1 if failed or run.outputs.errors else 3 if unknown else 0)


def _doubts(run: "Run", result: "RunResult") -> Iterator[str]:
    """What was asked for and had no effect."""
    if run.options.plugins and "algorithm" not in run.options.model_fields_set:
        yield f"the plug-in was loaded, but {result.algorithm} ran: choose with --algorithm NAME"
    ended = result.totals.simulated_time
    faults = [(f"crash of {crash.agent}", crash.at) for crash in run.network.crashes]
    faults += [(f"outage of {' and '.join(o.between)}", o.at) for o in run.network.outages]
    for fault, due in faults:
        if due > ended and not result.stopped_by:
            yield f"the {fault} was due at {due:g} s, after the run's end at {ended:g} s"
