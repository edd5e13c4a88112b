"""The flags of a run's options, which `solve`, `plan` and `explain` share."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

import typer

from dcte.model.options import Improvements

Command = TypeVar("Command", bound=Callable[..., None])

METHOD, TREE, LIMITS, OUTPUT = "Method", "Agents and tree", "Limits", "Output"
_NETWORK, _ENGINE = "Simulated network", "Engine"
_IMPROVEMENTS = "Improvements (on under auto, off under dimctef and imctef)"


def option(flag: str, metavar: str | None, help: str, panel: str) -> Any:
    flags = flag.split()
    return typer.Option(
        *flags, metavar=metavar, help=help, rich_help_panel=panel, show_default=False
    )


Json = Annotated[bool, option("--json", None, "Print JSON.", OUTPUT)]

_ALGORITHMS = (
    "auto (the default). Cluster trees: dcte, dmcte, dmctef, dimctef, and centrally cte, ctef, "
    "mcte, mctef, imctef. Other complete ones: dpop, mb-dpop, syncbb, adopt, bnb-adopt. "
    "Local: dsa, mgm, mgm2, gdba, dgls, maxsum."
)
# By group and option: the flag, its value's name (with ... if it can be repeated), and its help.
# Values stay text here: `Options` parses them, so Python and the command line agree.
_FLAGS: dict[str, dict[str, tuple[str, str | None, str]]] = {
    METHOD: {
        "algorithm": ("--algorithm -a", "NAME", _ALGORITHMS),
        "rounds": ("--rounds", "N", "How many rounds a local algorithm runs. Default 200."),
        "params": ("--param", "NAME=VALUE...", "Set a parameter of the algorithm. Repeatable."),
        "r": ("--r", "N", "The most variables in one sum; the last r that dimctef tries."),
        "ub": ("--ub", "COST", "A total this high (under max, this low) is unacceptable."),
        "filter": ("--filter", "NAME", "For ctef and mctef: inputs (default) or mcte."),
        "filter_r": ("--filter-r", "N", "The r of the earlier run whose messages filter."),
        "seed": ("--seed", "N", "For all that is random. Default 0."),
        "plugins": ("--plugin", "FILE...", "A module that registers a protocol. Repeatable."),
    },
    TREE: {
        "split": ("--split", "NAME", "For a file with no agents: variables or clusters."),
        "tree": ("--tree", "NAME", "minfill, dfs, heaviest, shortest, or the central planned."),
        "tree_file": ("--tree-file", "FILE", "Use the tree in a saved .json, a result or a log."),
        "save_tree": ("--save-tree", "FILE", "Write the tree as .json, .dot or .graphml."),
    },
    LIMITS: {
        "time_limit": ("--time-limit", "SECONDS", "On the wall clock."),
        "memory_limit": ("--memory-limit", "SIZE", "Such as 2GB. Default: half of what there is."),
        "max_bytes": ("--max-bytes", "SIZE", "The most that all agents send, such as 10MB."),
        "max_tuples": ("--max-tuples", "N", "The most tuples in one table."),
        "threads": ("--threads", "N", "Default: every core."),
    },
    OUTPUT: {
        "csv": ("--csv", "FILE", "Write the assignment for a spreadsheet."),
        "log": ("--log", "RUN.jsonl", "Log every message."),
        "log_tables": ("--log-tables", None, "Log tables' rows, and what filters dropped."),
        "report": ("--report", "RUN.html", "Write a replay, or a .svg, .pdf or .png figure."),
    },
    _NETWORK: {
        "latency": ("--latency", "TIME", "Default 1ms."),
        "jitter": ("--jitter", "TIME", "The most added delay."),
        "bandwidth": ("--bandwidth", "RATE", "Such as 1MB/s."),
        "loss": ("--loss", "CHANCE", "That a message is lost, such as 0.1 or 10%."),
        "outages": ("--outage", "A,B@AT+FOR...", "Cut a link, as in a1,a2@5ms+20ms. Repeatable."),
        "crashes": ("--crash", "A@AT+FOR...", "Crash an agent, as in a1@5ms+20ms. Repeatable."),
        "delivery": ("--delivery", "NAME", "reliable (default), or raw for local algorithms."),
    },
    _ENGINE: {
        "engine": ("--engine", "NAME", "local (default) or dask."),
        "workers": ("--workers", "N", "Start a local Dask cluster."),
        "scheduler": ("--scheduler", "ADDRESS", "Join a Dask cluster."),
        "recover": ("--recover", None, "Rebuild a lost worker's agents on the others."),
    },
    _IMPROVEMENTS: {
        name: ("--{0}/--no-{0}".format(name.replace("_", "-")), None, field.description or "")
        for name, field in Improvements.model_fields.items()
    },
}


def takes(*names: str) -> Callable[[Command], Command]:
    """Gives a command these options of a run, or all of them, in place of its `**options`."""

    def add(command: Command) -> Command:
        own = list(inspect.signature(command).parameters.values())[:-1]
        shared = [
            _parameter(name, *flag, group)
            for group, flags in _FLAGS.items()
            for name, flag in flags.items()
            if name in names or not names
        ]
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


def _parameter(name: str, flag: str, value: str | None, help: str, group: str) -> inspect.Parameter:
    kind: Any = bool if value is None else list[str] if value.endswith("...") else str
    declared = option(flag, value and value.removesuffix("..."), help, group)
    annotation = Annotated[kind | None, declared]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
