"""`dcte generate`: a subcommand for each family, with an option for each of its parameters."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from dcte.cli.terminal import complain
from dcte.common.files import check_writable
from dcte.formats.names import WRITABLE
from dcte.generators.families import FAMILIES, SEED, Parameter, ProblemFamily, generate

_Output = Annotated[
    str,
    typer.Option(
        "--output", "-o", metavar="FILE", help="The file to write, or - for standard output."
    ),
]
_Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        "--to",
        metavar="NAME",
        help=f"One of {', '.join(WRITABLE)}, if the suffix does not tell.",
    ),
]


def register(app: typer.Typer) -> None:
    families = typer.Typer(no_args_is_help=True, subcommand_metavar="FAMILY [OPTIONS]")
    for name, family in FAMILIES.items():
        families.command(name, help=family.help, rich_help_panel="Families")(_command(family))
    families.command("coloring", hidden=True)(_command(FAMILIES["colouring"]))
    app.add_typer(families, name="generate", help="Write a seeded random problem.")


def _command(family: ProblemFamily) -> Callable[..., None]:
    def command(context: typer.Context, output: str, format: str | None, **values: Any) -> None:
        sources = {name: context.get_parameter_source(name) for name in values}
        given = {
            k: values[k] for k, source in sources.items() if source and source.name != "DEFAULT"
        }
        _write(family, given, output, format)

    keyword = inspect.Parameter.KEYWORD_ONLY
    signature = [
        inspect.Parameter("context", keyword, annotation=typer.Context),
        inspect.Parameter("output", keyword, default="-", annotation=_Output),
        inspect.Parameter("format", keyword, default=None, annotation=_Format),
        *(
            inspect.Parameter(p.name, keyword, default=_option(p), annotation=type(p.default))
            for p in (SEED, *family.parameters)
        ),
    ]
    command.__signature__ = inspect.Signature(signature)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in signature}
    return command


def _write(family: ProblemFamily, given: dict[str, Any], output: str, format: str | None) -> None:
    from dcte.formats.saving import output_format, save

    kind = output_format(output, format)
    if output != "-":
        check_writable(output)
    for note in save(generate(family.name, **given), output, kind):
        complain("note", note)


def _option(parameter: Parameter) -> Any:
    flag = f"--{parameter.name.replace('_', '-')}"
    choices = f" One of {', '.join(parameter.choices)}." if parameter.choices else ""
    graph = f" For --graph {parameter.graph}." if parameter.graph else ""
    return typer.Option(
        parameter.default,
        *dict.fromkeys((flag, flag.replace("colour", "color"))),
        help=parameter.help + choices + graph,
        metavar={int: "N", float: "X", str: "NAME"}.get(type(parameter.default)),
    )
