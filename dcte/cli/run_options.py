"""The flags of a run's options, which `solve`, `plan` and `explain` share."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

import typer

from dcte.model.options import FLAGS, GROUPS, OUTPUT, SWITCHES, Trait, flags_of, options_in

Command = TypeVar("Command", bound=Callable[..., None])


def option(flag: str, metavar: str | None, help: str, panel: str) -> Any:
    flags = flag.split()
    return typer.Option(
        *flags, metavar=metavar, help=help, rich_help_panel=panel, show_default=False
    )


Json = Annotated[bool, option("--json", None, "Print JSON.", OUTPUT)]


def takes(trait: Trait | None = None) -> Callable[[Command], Command]:
    """Gives a command the options with this trait, or all, in place of its `**options`."""

    def add(command: Command) -> Command:
        own = list(inspect.signature(command).parameters.values())[:-1]
        names = [name for group in GROUPS for name in options_in(group)]
        shared = [_parameter(name) for name in names if not trait or trait in FLAGS[name].traits]
        required = [parameter for parameter in own if parameter.default is parameter.empty]
        rest = [
            parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own[len(required) :]
        ]
        parameters = [*required, *shared, *rest]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return add


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were on the command line."""
    return {name: value for name, value in options.items() if value not in (None, [], ())}


def _parameter(name: str) -> inspect.Parameter:
    """Values stay text here. `Options` parses them, so Python and the command line agree."""
    flag, spelling = FLAGS[name], " ".join(flags_of(name))
    if flag.group == SWITCHES:
        spelling += f"/--no-{spelling.removeprefix('--')}"
    value = flag.value
    kind: Any = bool if value is None else list[str] if value.endswith("...") else str
    declared = option(spelling, value and value.removesuffix("..."), flag.help, flag.group)
    annotation = Annotated[kind | None, declared]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
