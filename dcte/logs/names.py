"""The names that dcte gives to functions: a decomposed rule's pieces, and charges for moving."""

import re

from dcte.model.events import SourceTable

_PIECE = re.compile(r"(.+)\[(\d+)/(\d+)\]['_]*", re.DOTALL)
_CHARGE = re.compile(r"change\[.*\]_*", re.DOTALL)


def users_name(function: str) -> str:
    """NAME, for a piece of a decomposed constraint: `NAME[1/40]`, `NAME[2/40]` and so on."""
    found = _PIECE.fullmatch(function)
    return found[1] if found else function


def piece_of(function: str) -> str:
    """Such as "piece 1 of 40", or "" for a whole constraint."""
    found = _PIECE.fullmatch(function)
    return f"piece {found[2]} of {found[3]}" if found else ""


def is_charge(function: str) -> bool:
    """Whether it has the name of a table that `--change-cost` adds."""
    return bool(_CHARGE.fullmatch(function))


def source_title(source: SourceTable) -> str:
    if (name := source.get("name")) is not None:
        return f"{users_name(name)} ({piece})" if (piece := piece_of(name)) else name
    return "a merged table" if source.get("from") is None else f"{source['from']}'s table"
