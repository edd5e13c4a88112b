"""`dcte tree`: a run's cluster tree or constraint graph, as a figure or for other tools."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dcte.cli.terminal import complain
from dcte.common.errors import InputError

FIGURES = "Figures"


class MeasureName(StrEnum):
    BYTES = "bytes"
    TUPLES = "tuples"
    MESSAGES = "messages"


Width = Annotated[
    MeasureName | None,
    typer.Option(
        "--measure",
        metavar="WHAT",
        help="Draw each link as wide as its bytes (the default), tuples or messages.",
        rich_help_panel=FIGURES,
    ),
]


def register(app: typer.Typer) -> None:
    app.command("tree")(tree)


def tree(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="RUN.jsonl...",
            help="A log, the logs of a run's parties, a `--json` result or a saved tree.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .svg, .pdf, .png, .dot, .gv, .graphml or .json. Without it, DOT is printed.",
        ),
    ] = None,
    constraints: Annotated[
        bool,
        typer.Option("--constraints", help="The constraint graph, even if the run has a tree."),
    ] = False,
    step: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Of a problem that changes: the tree of this step."),
    ] = None,
    measure: Width = None,
) -> None:
    """Draw or export a run's cluster tree, or its constraint graph if it has no tree."""
    from dcte.cli.terminal import warnings_to
    from dcte.common.files import check_writable
    from dcte.logs.tree_export import as_dot, check_tree_path, save_graph
    from dcte.logs.tree_file import read_graph
    from dcte.views.figures.kinds import figure_kind

    with warnings_to(complain):
        if output and figure_kind(output):
            from dcte.views.figures.style import save_figure
            from dcte.views.figures.traffic import traffic_figure

            check_writable(output, files)
            width = str(measure or MeasureName.BYTES)
            figure = traffic_figure(files, measure=width, constraints=constraints, step=step)
            save_figure(figure, output)
        elif measure:
            raise InputError("--measure is for a figure: give -o a .svg, .pdf or .png")
        elif output:
            check_tree_path(output, files)
            save_graph(read_graph(files, constraints=constraints, traffic=False, step=step), output)
        else:
            graph = read_graph(files, constraints=constraints, traffic=False, step=step)
            print(as_dot(graph), end="")
