"""The algorithms by name, the plug-ins among them, and the options that each takes."""

import importlib
from collections.abc import Collection
from pathlib import Path

from dcte.common.errors import InputError, did_you_mean
from dcte.common.system import import_source
from dcte.common.validation import validated
from dcte.model.options import Improvements, Options
from dcte.protocols.algorithm import BUILT_IN, PLUG_INS, Algorithm, Params
from dcte.protocols.auto.algorithm import AUTO
from dcte.protocols.dcte import dcte, dpop
from dcte.protocols.dimctef import dimctef
from dcte.protocols.dmcte import ctef, dmcte, dmctef

_TREE_FAMILY = {
    "auto": AUTO,
    "dcte": Algorithm(dcte, exact_pass="both ways"),
    "dmcte": Algorithm(dmcte, needs_r=True),
    "dmctef": Algorithm(dmctef, needs_r=True, filter="mcte"),
    "dimctef": Algorithm(dimctef, improved=False),
    "cte": Algorithm(dcte, centralised=True, exact_pass="both ways"),
    "ctef": Algorithm(ctef, centralised=True, filter="inputs"),
    "mcte": Algorithm(dmcte, centralised=True, needs_r=True),
    "mctef": Algorithm(dmctef, centralised=True, needs_r=True, filter="inputs"),
    "imctef": Algorithm(dimctef, centralised=True, improved=False),
    "dpop": Algorithm(dpop, tree="dfs", split="variables", exact_pass="up"),
}
# Each registers itself when its module in `dcte.algorithms`, named like it, is imported.
_FIELD = (
    "dsa", "mgm", "mgm2", "gdba", "dgls", "maxsum", "syncbb", "adopt", "bnb-adopt", "mb-dpop",
)  # fmt: skip


def algorithm_names() -> list[str]:
    return list(dict.fromkeys([*_TREE_FAMILY, *_FIELD, *PLUG_INS]))


def find_algorithm(name: str) -> Algorithm:
    if known := _TREE_FAMILY.get(name) or PLUG_INS.get(name):
        return known
    if name not in _FIELD:
        names = algorithm_names()
        choices = f": choose from {', '.join(names)}, or load your own with --plugin FILE"
        hint = did_you_mean(name, names) or choices
        raise InputError(f"unknown algorithm '{name}'{hint}")
    importlib.import_module(f"dcte.algorithms.{name.replace('-', '_')}")
    return BUILT_IN[name]


def load_plugin(plugin: str) -> None:
    """Import a module by name, or a `.py` file by path, once."""
    try:
        if plugin.lower().endswith(".py"):
            import_source(Path(plugin).read_bytes(), plugin)
        else:
            importlib.import_module(plugin)
    except Exception as error:
        cause = error.strerror if isinstance(error, OSError) else f"{type(error).__name__}: {error}"
        raise InputError(f"cannot load the plug-in: {cause}", plugin) from None


def check_options(options: Options, defaults: Collection[str] = ()) -> Algorithm:
    """Load the plug-ins, and refuse options that do not go together.

    Those named in `defaults` come from a scenario, and may be idle.
    """
    for plugin in options.plugins:
        load_plugin(plugin)
    name = options.algorithm
    algorithm = find_algorithm(name)
    if algorithm.needs_r and options.r is None:
        raise InputError(f"{name} needs --r, which limits how many variables a table may span")
    if options.filter == "inputs" and algorithm.filter and not algorithm.centralised:
        raise InputError("--filter inputs needs every agent's functions: use ctef or mctef")
    if algorithm.improved is None and name not in PLUG_INS:
        for switch in Improvements.model_fields:
            if getattr(options, switch) and switch not in defaults:
                flag = switch.replace("_", "-")
                raise InputError(f"--{flag} applies to auto, dimctef and imctef, not to {name}")
    if options.local_search and algorithm.improved is False and "local_search" not in defaults:
        raise InputError(f"--local-search applies to auto, not to {name}")
    if algorithm.params or "params" not in defaults:
        parameters(options, algorithm)
    if options.tree and options.tree_file:
        raise InputError("give --tree or --tree-file, not both")
    if options.tree_file and algorithm.tree == "dfs" and algorithm.neighbourhood:
        raise InputError(f"{name} needs a pseudo-tree, which --tree-file does not give")
    if options.engine == "dask":
        importlib.import_module("dcte.agents.dask.connection").require_dask()
    elif options.workers or options.scheduler:
        raise InputError("--workers and --scheduler need --engine dask")
    elif options.recover and "recover" not in defaults:
        raise InputError("--recover needs --engine dask; a simulated crash is --crash")
    if options.workers and options.scheduler:
        raise InputError("give --workers to start a cluster or --scheduler to join one, not both")
    if options.log_tables and not (options.log or options.report or "log_tables" in defaults):
        raise InputError("--log-tables needs --log or --report")
    return algorithm


def parameters(options: Options, algorithm: Algorithm) -> Params | None:
    given, name = options.params or {}, options.algorithm
    if algorithm.params is None:
        if given:
            raise InputError(f"{name} has no parameters, so '{next(iter(given))}' cannot be set")
        return None
    try:
        return validated(algorithm.params, given, f"{name} parameter")
    except InputError as error:
        known = f": it takes {', '.join(algorithm.params.model_fields)}"
        lost = error.cause.startswith("unknown") and not error.cause.endswith("?)")
        raise InputError(error.cause + known * lost) from None


def improvements(options: Options, algorithm: Algorithm) -> Improvements:
    if algorithm.improved is None:
        return Improvements()
    given = {switch: getattr(options, switch) for switch in Improvements.model_fields}
    return Improvements(**{s: algorithm.improved if on is None else on for s, on in given.items()})
