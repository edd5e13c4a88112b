"""Keeps users' text as text in a terminal and in a spreadsheet."""

import re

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
    """Users' text in quotes, cut to fit a message."""
    whole = str(text)
    return f"'{whole}'" if len(whole) <= 60 else f"'{whole[:57]}...'"
