"""The `problems` of an experiment file: files, patterns and generators."""

import glob
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from dcte.formats.names import READABLE, named_format
from dcte.formats.scenario.nodes import ListNode, MapNode, Node
from dcte.generators.families import FAMILIES, family_named
from dcte.sweeps.entries import check_count, crossed, input_at, keyed, listed, located, values
from dcte.sweeps.experiment import ProblemSource, digest

_FILE_KEYS = ("file", "format", "with", "encoding", "evidence", "allow_python")


def read_problems(section: Node, folder: Path) -> list[ProblemSource]:
    instances: dict[str, ProblemSource] = {}  # a file that two patterns match is run once
    for node in listed(section, "'problems'"):
        if isinstance(node, ListNode):
            raise node.error("for one problem in several files, write {file: FIRST, with: [REST]}")
        if not isinstance(node, MapNode):
            found = _files({"file": node}, folder)
        elif "generate" in keyed(node, "a problem"):
            found = _generated(node)
        else:
            entries = keyed(node, "a problem", (*_FILE_KEYS, "generate"))
            if "file" not in entries:
                raise node.error("a problem needs 'file: PATH' or 'generate: FAMILY'")
            found = _files(entries, folder)
        for instance in found:
            instances.setdefault(digest([instance.name, instance.settings]), instance)
        check_count(len(instances), node)
    return _told_apart(list(instances.values()))


def _files(entries: dict[str, Node], folder: Path) -> Iterator[ProblemSource]:
    words = {key: node for key, node in entries.items() if key not in ("file", "with")}
    settings: dict[str, Any] = {key: node.name(f"'{key}'") for key, node in words.items()}
    if "allow_python" in settings:
        (settings["allow_python"],) = values(entries["allow_python"], "'allow_python'")[:1]
        if not isinstance(settings["allow_python"], bool):
            raise entries["allow_python"].error("'allow_python' is true or false")
    parts = []
    if "with" in entries:
        others = entries["with"].names("'with'")
        settings["with"] = " ".join(other.text for other in others)
        for other in others:
            with located(other):
                parts.append(input_at(folder, other.text))
    evidence = None
    if "format" in settings:
        with located(entries["format"]):
            settings["format"] = named_format(settings["format"], READABLE)
    if "evidence" in settings:
        with located(entries["evidence"]):
            evidence = input_at(folder, settings["evidence"])
    for node in listed(entries["file"], "a problem"):
        for name in _matches(node, folder):
            with located(node):
                file = input_at(folder, name)
            yield ProblemSource(name, settings, file=file, evidence=evidence, parts=tuple(parts))


def _matches(node: Node, folder: Path) -> list[str]:
    pattern = node.name("a file")
    path = Path(pattern).expanduser()
    if (folder / path).is_file():
        return [path.as_posix()]
    # Unlike Path.glob, this takes absolute patterns and passes over hidden files.
    names = glob.glob(str(path), root_dir=folder, recursive=True)  # noqa: PTH207
    files = [Path(name).as_posix() for name in names if (folder / name).is_file()]
    itself = Path(node.file).resolve()
    files = [name for name in files if (folder / name).resolve() != itself]
    if files:
        return sorted(files, key=_in_natural_order)
    hint = ""
    if pattern in FAMILIES:
        hint = f": for the generator, write 'generate: {pattern}'"
    elif (folder / path).is_dir():
        hint = f": for the files in that folder, write '{path.as_posix()}/*'"
    raise node.error(f"no file matches {folder / path}{hint}")


def _in_natural_order(name: str) -> list[str | int]:
    parts = re.split(r"([0-9]+)", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def _generated(node: Node) -> Iterator[ProblemSource]:
    entries = keyed(node, "a problem")
    if "seed" in entries:
        raise entries["seed"].error("give seeds at the top of the file, as 'seeds: [1, 2, 3]'")
    for name in listed(entries.pop("generate"), "'generate'"):
        with located(name):
            family = family_named(name.name("a family"))
        choices = {}
        for key, entry in entries.items():
            with located(entry):
                parameter = family.parameter(key)
                given = values(entry, f"'{key}'")
                choices[parameter.name] = [v if v is None else parameter.checked(v) for v in given]
        several_graphs = len(choices.get("graph", ())) > 1
        for combination in crossed(choices, node):
            with located(node):
                yield ProblemSource(
                    family.name, family.settings(combination, lenient=several_graphs)
                )


def _told_apart(instances: list[ProblemSource]) -> list[ProblemSource]:
    """Sets each source's `shown` to the settings that vary among the sources of the same name."""
    seen: dict[tuple[str, str], set[object]] = {}
    for instance in instances:
        for key, value in instance.settings.items():
            # A file's settings are optional, so their absence counts as a value.
            seen.setdefault((instance.name, key), {None} if instance.file else set()).add(value)
    return [
        replace(each, shown=tuple(key for key in each.settings if len(seen[each.name, key]) > 1))
        for each in instances
    ]
