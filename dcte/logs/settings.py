"""A run's settings as text."""

import json
import re
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from dcte.common.text import counted, printable
from dcte.model.options import FLAGS, Trait, options_with

_LEFT_OUT, _FILES = options_with(Trait.PRIVATE), options_with(Trait.READS)
# Some logs lack these options. At their defaults they are not shown, so that logs with and
# without them do not seem to differ.
_AS_IF_ABSENT = {"loss": 0, "delivery": "reliable", "recover": False}
_UNITS = {
    **{name: flag.unit for name, flag in FLAGS.items() if flag.unit},
    **dict.fromkeys(("check_time", "at", "for"), "s"),  # parts of the network's settings
}
_MAX_ENTRIES = 10
_MAX_TEXT = 400
_QUOTED_WORD = re.compile(r'(?<=[\[{ ])"([\w.-]+)"')


def shown_settings(settings: Mapping[str, Any]) -> dict[str, str]:
    flat = dict(settings)
    if isinstance(network := flat.pop("network", None), dict):
        flat |= network
    if isinstance(params := flat.pop("params", None), dict):
        flat |= {f"param {name}": value for name, value in params.items()}
    return {
        printable(key): _text(key, value)
        for key, value in flat.items()
        if value not in (None, [], _AS_IF_ABSENT.get(key)) and key not in _LEFT_OUT
    }


def plain(value: object) -> str:
    """Like JSON, but words go without their quotes."""
    if isinstance(value, str) or type(value) is int:
        return str(value)
    return _QUOTED_WORD.sub(r"\1", json.dumps(value, ensure_ascii=False))


def as_text(value: object) -> str:
    """Any value of a log on one line of bounded length."""
    if isinstance(value, str) and len(value) <= _MAX_TEXT and value.isprintable():
        return value
    text = plain(value)
    return printable(text if len(text) <= _MAX_TEXT else f"{text[:_MAX_TEXT]}…")


def _text(key: str, value: Any) -> str:
    items = value if isinstance(value, list) else [value]
    if key == "start" and isinstance(value, dict):
        return counted(len(value), "value")
    if key in _FILES:
        items = [PureWindowsPath(str(item)).name for item in items]  # splits at either slash
    if key in _UNITS and isinstance(value, int | float):
        return f"{value:,.12g} {_UNITS[key]}"
    if all(isinstance(item, dict) for item in items):  # links, outages and crashes
        more = [f"{len(items) - _MAX_ENTRIES:,} more"] if len(items) > _MAX_ENTRIES else []
        return "; ".join([*map(_entry, items[:_MAX_ENTRIES]), *more])
    return ", ".join(map(as_text, items))


def _entry(entry: Mapping[str, Any]) -> str:
    return " ".join(as_text(f"{k} {_text(k, v)}") for k, v in entry.items() if v is not None)
