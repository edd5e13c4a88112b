"""What the sections of an experiment file share: keys, lists of alternatives, and paths."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import shown
from dcte.formats.scenario.nodes import ListNode, Node, Scalar
from dcte.formats.scenario.scalars import value_of
from dcte.sweeps.experiment import Input, Row, file_digest

MAX_RUNS = 200_000
_RANGE = re.compile(r"(-?[0-9]{1,19})\s*\.\.\s*(-?[0-9]{1,19})")


@contextmanager
def located(node: Node) -> Iterator[None]:
    """Gives `node`'s file and line to any InputError from the block that has none."""
    try:
        yield
    except InputError as error:
        raise (error if error.file else node.error(error.cause)) from None


def word_of(text: str) -> str:
    return text.strip().lower().replace("-", "_")


def keyed(node: Node, what: str, known: Collection[str] | None = None) -> dict[str, Node]:
    entries: dict[str, Node] = {}
    for key, value in node.pairs(what):
        word = word_of(key.text)
        if word in entries:
            raise key.error(f"{what} has the key {shown(word)} twice")
        if known is not None and word not in known:
            hint = did_you_mean(word, known) or f": the keys are {', '.join(known)}"
            raise key.error(f"{what} has the unknown key {shown(key.text)}{hint}")
        entries[word] = value
    return entries


def listed(node: Node, what: str) -> list[Node]:
    """The items of a list, or the one item that stands for it."""
    items = list(node) if isinstance(node, ListNode) else [node]
    if not items or node.is_null:
        raise node.error(f"{what} is empty")
    return items


def values(node: Node, what: str) -> list[Any]:
    """One value or several. `2 .. 5` is a range, and null in a list leaves a setting unset."""
    found: list[Any] = []
    for item in listed(node, what):
        if item.is_null:
            found.append(None)
        elif isinstance(item, Scalar) and (ends := _RANGE.fullmatch(item.text)):
            first, last = map(int, ends.groups())
            if first > last:
                raise item.error(f"the range {item.text} is empty")
            check_count(len(found) + last - first + 1, item)
            found += range(first, last + 1)
        else:
            found.append(value_of(item.scalar(f"a value of {what}")))
    return found


def crossed(choices: Mapping[str, Sequence[Any]], node: Node) -> Iterator[Row]:
    check_count(math.prod(map(len, choices.values())), node)
    for combination in itertools.product(*choices.values()):
        yield {k: v for k, v in zip(choices, combination, strict=True) if v is not None}


def check_count(count: int, node: Node) -> None:
    if count > MAX_RUNS:
        raise node.error(f"that makes {count:,} runs or more: the limit is {MAX_RUNS:,}")


def input_at(folder: Path, name: str) -> Input:
    path = folder / Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"{path} is not a file" if path.exists() else f"there is no file {path}")
    return Input(name, str(path.absolute()), file_digest(path))
