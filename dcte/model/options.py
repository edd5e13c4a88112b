"""The options of a run: the same in Python, on the command line and under a scenario's `run`."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AliasChoices, BaseModel, BeforeValidator, ConfigDict, Field

from dcte.common.errors import InputError
from dcte.common.units import parse_bytes, parse_count
from dcte.common.validation import validated
from dcte.model.network import Chance, Crashes, Outages, Rate, Seconds

Formation = Literal["shortest", "heaviest", "planned", "minfill", "dfs"]
Split = Literal["variables", "clusters"]

# A scenario from a stranger must not write files, import code or reach other machines.
CALLER_ONLY = ("log", "report", "save_tree", "csv", "scheduler", "plugins")


class Improvements(BaseModel):
    """None leaves it to the algorithm: on under `auto`, and otherwise off."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    probing: bool | None = Field(default=None, description="Run the best tuples exactly.")
    two_sided: bool | None = Field(default=None, description="Filter from both sides.")
    diffusion: bool | None = Field(default=None, description="Shift costs between functions.")
    matching: bool | None = Field(default=None, description="Shift costs within one sum.")
    content_partition: bool | None = Field(default=None, description="Partition by content.")
    scheduling: bool | None = Field(default=None, description="Size tables from the limits.")
    shortcuts: bool | None = Field(default=None, description="Skip passes that are not needed.")
    state_merging: bool | None = Field(default=None, description="Merge tuples that forbid alike.")
    narrowing: bool | None = Field(default=None, description="Narrow a probe that cannot prove.")
    local_search: bool | None = Field(default=None, description="Look for solutions locally.")


def parse_cost(value: object) -> int | float:
    """A number, kept whole if it is written whole: bounds can exceed a float's 53 bits."""
    for kind in (int, float):
        try:
            number = kind(str(value))
        except ValueError:
            continue
        if isinstance(number, int) or not math.isnan(number):
            return number
    raise ValueError(f"expected a number, not {value!r}")


def _memory(value: object) -> int:
    size = parse_bytes(value)
    if size < 10**6:
        raise ValueError(f"{value} is {size:,} bytes: give a unit, as in 500MB or 2GB")
    return size


def _whole(value: object) -> int:
    if re.fullmatch(r"\s*\d*\.\d*[1-9]\d*\s*", str(value)):
        raise ValueError(f"expected a whole number, not {value!r}")
    return parse_count(value)


def _names(value: object) -> object:
    several = [value] if isinstance(value, str | Path) else value
    if isinstance(several, list | tuple):
        return [str(name) if isinstance(name, Path) else name for name in several]
    return several


def _params(value: object) -> object:
    """A mapping, or the command line's NAME=VALUE texts."""
    given = [value] if isinstance(value, str) else value
    if not isinstance(given, list | tuple):
        return value
    params = {}
    for text in given:
        name, equals, setting = str(text).partition("=")
        if not (equals and name.strip()):
            raise ValueError(f"expected NAME=VALUE, not {text!r}")
        params[name.strip()] = setting.strip()
    return params


def _folded(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Keyword = BeforeValidator(_folded)


class Options(Improvements):
    """None leaves the choice to the algorithm, the scenario or the machine."""

    algorithm: Annotated[str, Keyword] = "auto"
    r: Annotated[int, Field(ge=1)] | None = None
    ub: Annotated[int | float, BeforeValidator(parse_cost)] | None = None
    filter: Annotated[Literal["inputs", "mcte"], Keyword] | None = None
    filter_r: Annotated[int, Field(ge=1)] | None = None
    tree: Annotated[Formation, Keyword] | None = None
    tree_file: Path | None = None
    split: Annotated[Split, Keyword] | None = None
    seed: int = 0
    rounds: Annotated[int, BeforeValidator(_whole), Field(ge=1)] | None = None
    params: Annotated[dict[str, Any], BeforeValidator(_params)] | None = Field(
        default=None, validation_alias=AliasChoices("params", "param")
    )

    max_tuples: Annotated[int, BeforeValidator(parse_count), Field(ge=1)] | None = None
    max_bytes: Annotated[int, BeforeValidator(parse_bytes), Field(ge=1)] | None = None
    memory_limit: Annotated[int, BeforeValidator(_memory)] | None = None
    time_limit: Annotated[Seconds, Field(gt=0)] | None = None
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None

    latency: Seconds | None = None
    jitter: Seconds | None = None
    bandwidth: Rate | None = None
    loss: Chance | None = None
    outages: Outages | None = None
    crashes: Crashes | None = None
    delivery: Annotated[Literal["reliable", "raw"], Keyword] | None = None

    log: Path | None = None
    log_tables: bool = False
    report: Path | None = None
    save_tree: Path | None = None
    csv: Path | None = None

    engine: Annotated[Literal["local", "dask"], Keyword] = "local"
    workers: Annotated[int, Field(ge=1)] | None = None
    scheduler: str | None = None
    recover: bool = False
    plugins: Annotated[tuple[str, ...], BeforeValidator(_names)] = ()  # modules or .py files


def parse_options(given: Mapping[str, Any]) -> Options:
    return validated(Options, {k: v for k, v in given.items() if v is not None}, "option")


def check_scenario_option(key: str, value: object) -> None:
    """Check one entry of a scenario's `run`."""
    if key in CALLER_ONLY:
        flag = "plugin" if key == "plugins" else key.replace("_", "-")
        raise InputError(f"a scenario cannot set '{key}': pass --{flag} instead")
    validated(Options, {key: value}, "option")
