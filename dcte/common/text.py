"""Users' text, kept as text in a terminal, a page or a spreadsheet, and cut to fit a message."""

import html
import re
from collections.abc import Callable, Iterable, Sequence

from dcte.common.units import show_count

# Control characters, the marks that reorder a line, and lone surrogates.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(value: object) -> str:
    """One line that cannot move the cursor or recolour the terminal."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return _UNSAFE.sub(lambda found: ascii(found.group())[1:-1], text)


def csv_cell(value: object) -> object:
    """A cell that a spreadsheet will not run as a formula. Numbers pass unchanged."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def shown(text: object) -> str:
    """In quotes, and cut to fit an error's message."""
    return f"'{_cut(str(text), 60)}'"


def shortened(value: object, longest: int = 40) -> str:
    """`printable`, and cut to fit a summary."""
    return _cut(printable(value), longest)


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 3]}..."


def counted(count: int, noun: str) -> str:
    """Such as "1 agent" or "2,000 agents"."""
    return f"{show_count(count)} {noun}{'' if count == 1 else 's'}"


def first_few(items: Sequence[object], most: int = 3, show: Callable[[object], str] = str) -> str:
    """Such as "a, b, c and 7 more"."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(show, items[:most])) + more


def html_text(value: object) -> str:
    """A dollar sign is set apart, so that a notebook does not take it for mathematics."""
    return html.escape(printable(value)).replace("$", "<span>$</span>")


def html_table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        spelt = (f'<{tag} style="text-align:left">{html_text(cell)}</{tag}>' for cell in cells)
        return f"<tr>{''.join(spelt)}</tr>" if cells else ""

    return f"<table>{row('th', heads)}{''.join(row('td', cells) for cells in rows)}</table>"


def html_block(*parts: str) -> str:
    """For a notebook's cell. The two classes turn MathJax off inside it."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
