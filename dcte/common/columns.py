"""Rows as aligned text. To fit a width, lines break between words and never inside one."""

import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence

from dcte.common.text import (
    printable,
)

GAP = "  "
_BETWEEN_ITEMS = re.compile(r"(?<=[,;: ]) |(?<=->) | (?=… |[^ =]+=)")
_LONGEST_ITEM = 24  # up to this, an item with spaces is taken for a name, and is not broken
_BETWEEN_WORDS = re.compile(r"(?<!\d) |(?<=\d) (?!(?:[kMGTP]?B|m?s|more)\b)")  # not in "4 kB"


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def widths_of(rows: Iterable[Sequence[str]]) -> list[int]:
    columns = zip(*rows, strict=True)
    return [max(map(len if "".join(cells).isascii() else width_of, cells)) for cells in columns]


def abridged_names(names: Sequence[str], width: int) -> str:
    """As many of the names as fit in `width` characters, but at least one, and the rest's count."""
    used, fitting = -2, 1
    for place, name in enumerate(names, 1):
        used += width_of(name) + 2
        if used > width:
            break
        if place == len(names) or used + len(f" +{len(names) - place}") <= width:
            fitting = place
    rest = len(names) - fitting
    return ", ".join(names[:fitting]) + (f" +{rest}" if rest > 0 else "")


def wrapped(text: str, width: int | None, indent: int = 0) -> list[str]:
    """Lines after the first are indented. A word longer than `width` has a line to itself."""
    if width is None or width_of(text) <= width:
        return [text]
    first, *words = _unbreakable(text, min(width, _LONGEST_ITEM))
    lines = [first]
    for word in words:
        if width_of(lines[-1]) + 1 + width_of(word) <= width:
            lines[-1] += f" {word}"
        elif word:
            lines.append(" " * min(indent, max(width - width_of(word), 0)) + word)
    return [text.rstrip() for text in lines]


def _unbreakable(text: str, longest: int) -> Iterator[str]:
    for item in _BETWEEN_ITEMS.split(text):
        yield from [item] if width_of(item) <= longest else _BETWEEN_WORDS.split(item)


def line(cells: Sequence[str], widths: Sequence[int], right: Container[int]) -> str:
    """One row. The columns at the positions in `right` are set to the right."""
    padded = []
    for place, (cell, width) in enumerate(zip(cells, widths, strict=True)):
        gap = " " * (width - width_of(cell))
        padded.append(gap + cell if place in right else cell + gap)
    return GAP.join(padded).rstrip()


def liner(widths: Sequence[int], right: Container[int]) -> Callable[[Sequence[str]], str]:
    """A function that formats rows as `line` does, but faster when there are many."""
    layout = GAP.join(f"%{'' if place in right else '-'}{w}s" for place, w in enumerate(widths))

    def quick(cells: Sequence[str]) -> str:
        text = layout % tuple(cells)
        return text.rstrip() if text.isascii() else line(cells, widths, right)

    return quick


def span(widths: Sequence[int]) -> int:
    return sum(widths) + len(GAP) * (len(widths) - 1)


def aligned(
    rows: Iterable[Sequence[object]], right: Container[int], width: int | None = None, keys: int = 1
) -> Iterator[str]:
    """The lines of `fitted`, for a table whose heading is not set apart."""
    return (text for _, text in fitted(rows, right, width, keys))


def fitted(
    rows: Iterable[Sequence[object]], right: Container[int], width: int | None, keys: int = 1
) -> Iterator[tuple[int, str]]:
    """Each line, with the place of its row.

    Cells wrap if they must. Columns that still do not fit continue in a block below, which
    repeats the first `keys` columns.
    """
    cells = [[printable(cell) for cell in row] for row in rows]
    natural = widths_of(cells)
    if width is None or span(natural) <= width:
        yield from enumerate(map(liner(natural, right), cells))
        return
    longest = min(width // 3, _LONGEST_ITEM)
    least = [
        max(width_of(word) for cell in column for word in _unbreakable(cell, longest))
        for column in zip(*cells, strict=True)
    ]
    for number, block in enumerate(_blocks(least, width, keys)):
        widths = _shrunk([natural[c] for c in block], [least[c] for c in block], width)
        set_right = {place for place, column in enumerate(block) if column in right}
        if number:
            yield -1, ""
        for place, row in enumerate(cells):
            parts = [wrapped(row[c], room) for c, room in zip(block, widths, strict=True)]
            for depth in range(max(map(len, parts))):
                text = line(["".join(part[depth : depth + 1]) for part in parts], widths, set_right)
                yield from ((place, piece) for piece in wrapped(text, width, len(GAP)))


def _blocks(least: Sequence[int], width: int, keys: int) -> list[list[int]]:
    blocks = [list(range(min(keys + 1, len(least))))]
    for column in range(keys + 1, len(least)):
        if span([least[c] for c in (*blocks[-1], column)]) > width:
            blocks.append(list(range(keys)))
        blocks[-1].append(column)
    return blocks


def _shrunk(widths: list[int], least: Sequence[int], width: int) -> list[int]:
    """The column with the most to spare gives way first."""
    widths = [min(each, max(width, low)) for each, low in zip(widths, least, strict=True)]
    while span(widths) > width and widths != list(least):
        widths[max(range(len(widths)), key=lambda c: widths[c] - least[c])] -= 1
    return widths


def abridged(
    items: Iterable[str], count: int, width: int, between: str = ", ", hint: str = ""
) -> str:
    """As many items as fit in `width`, and how many are left out."""
    shown: list[str] = []
    for item in map(printable, items):
        width -= len(item) + len(between)
        if width < 0 and shown:
            return f"{between.join(shown)} … {count - len(shown):,} more{hint}"
        shown.append(item)
    return between.join(shown)
