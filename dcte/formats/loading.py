"""Reads a problem in any of the formats."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

from dcte.common.errors import InputError
from dcte.common.files import StrPath
from dcte.common.reading_limit import within_memory
from dcte.common.system import fewer_collections
from dcte.common.units import parse_bytes
from dcte.formats import names
from dcte.formats.bundled import file_or_bundled
from dcte.formats.numbers import first_rounded
from dcte.formats.source import STANDARD_INPUT, Source, read_source
from dcte.model.problem import Problem

_MAX_WARNINGS = 20
_NETWORKS = ("uai", "uai-pgmpy", "lg")
_MODULES = {"cnf": "dimacs", "wcnf": "dimacs", **dict.fromkeys(_NETWORKS, "uai")}


def load(
    path: StrPath,
    *more_paths: StrPath,
    format: str | None = None,
    encoding: str | None = None,
    evidence: StrPath | None = None,
    allow_python: bool = False,
    memory_limit: int | str | None = None,
) -> Problem:
    """Read a problem from a file, from standard input for "-", or a bundled scenario by name.

    The format is `format` if given, else the suffix's, else what the content looks like.
    A YAML scenario may be split over `more_paths`. `evidence` is a UAI model's evidence file.
    `allow_python` lets a scenario run the Python files that it names under `source`.
    What the reader ignored or assumed is listed in the problem's `warnings`.
    Raises StoppedError if reading would take the process beyond `memory_limit`, such as "2GB".
    """
    try:
        limit = None if memory_limit is None else parse_bytes(memory_limit)
    except ValueError as error:
        raise InputError(f"option 'memory_limit': {error}") from None
    paths = [path, *more_paths] if more_paths else [file_or_bundled(path)]
    read = partial(_load, paths, format, encoding, evidence, allow_python)
    with fewer_collections():
        return within_memory(limit, read, STANDARD_INPUT if str(path) == "-" else str(path))


def _load(
    paths: list[StrPath],
    format: str | None,
    encoding: str | None,
    evidence: StrPath | None,
    allow_python: bool,
) -> Problem:
    if evidence is None and len(paths) == 2 and _is_evidence(paths[1]):
        evidence = paths.pop()  # as toulbar2 takes it
    everything = [str(p) for p in (*paths, evidence) if p is not None]
    if everything.count("-") > 1:
        raise InputError("standard input can be read only once")
    named = None if format is None else names.named_format(format, names.READABLE)
    sources = [read_source(p, encoding) for p in paths]
    kind = named or _format_of(sources)
    if kind != "yaml" and len(sources) > 1:
        raise InputError("only a YAML scenario can be split over several files", sources[1].name)
    if kind not in _NETWORKS and evidence is not None:
        raise InputError("only a UAI model takes an evidence file", sources[0].name)

    if kind == "yaml":
        from dcte.formats.scenario.reader import read_scenario

        problem = read_scenario(sources, allow_python=allow_python)
    else:
        problem = _read(kind, sources[0])
    if kind in _NETWORKS:
        _apply_evidence(problem, sources[0], evidence, encoding)
    read = dict.fromkeys([*everything, *problem.sources])  # a scenario adds its CSV files
    problem.sources = [name for name in read if name not in ("-", STANDARD_INPUT)]
    problem.warnings[:0] = [warning for source in sources for warning in source.warnings]
    return problem


def _is_evidence(path: StrPath) -> bool:
    return names.plain_name(str(path)).suffix.lower() == ".evid"


def _format_of(sources: Sequence[Source]) -> str:
    first = sources[0]
    kind = names.format_of_suffix(first.name) or names.format_of_content(first.text)
    if kind is None and not first.text.strip():
        raise InputError("it is empty", first.name)
    if kind is None:
        choices = ", ".join(names.READABLE)
        raise InputError(f"cannot tell the format: pass --format ({choices})", first.name)
    return kind


def _read(kind: str, source: Source) -> Problem:
    if not source.text or source.text.isspace():
        raise InputError("it is empty", source.name)
    try:
        problem = _parse(kind, source)
    except InputError as error:
        if other := _likelier_format(kind, source):
            hint = f"; it was read as {kind}, but looks like {other}: see --format"
            raise InputError(error.cause + hint, source.name, error.line) from None
        raise error.at(source.name) from None
    if kind in ("wcsp", "wcnf", "json") and (long := first_rounded(source.text)):
        problem.warnings.append(
            f"{long[0]} has more digits than are kept, and was rounded: use whole costs, or .cfn"
        )
    if (unshown := len(problem.warnings) - _MAX_WARNINGS) > 0:
        problem.warnings[_MAX_WARNINGS:] = [f"and {unshown:,} more warnings"]
    problem.warnings = [f"{source.name}: {warning}" for warning in problem.warnings]
    return problem


def _parse(kind: str, source: Source) -> Problem:
    module = import_module(f"dcte.formats.{_MODULES.get(kind, kind)}_reader")
    reader = getattr(module, f"read_{kind.replace('-', '_')}")
    problem: Problem = reader(source.text, names.plain_name(source.name).stem)
    return problem


def _likelier_format(kind: str, source: Source) -> str | None:
    other = names.format_of_content(source.text)
    if other in (None, kind, "yaml") or (other == "uai" and kind in _NETWORKS):
        return None
    if other not in ("wcsp", "wcnf"):
        return other
    from dcte.formats.dimacs_reader import read_wcnf
    from dcte.formats.wcsp_reader import read_wcsp

    try:  # these two have no distinctive header, so the test is to read the whole file
        (partial(read_wcsp, strict=True) if other == "wcsp" else read_wcnf)(source.text, "")
    except InputError:
        return None
    return other


def _apply_evidence(
    problem: Problem, model: Source, evidence: StrPath | None, encoding: str | None
) -> None:
    from dcte.formats.uai_reader import add_evidence

    if evidence is not None:
        source = read_source(evidence, encoding)
        try:
            add_evidence(problem, source.text)
        except InputError as error:
            raise error.at(source.name) from None
    elif model.folder is not None and Path(beside := f"{model.name}.evid").is_file():
        problem.warnings.append(f"{beside} was not applied: pass --evidence to use it")
