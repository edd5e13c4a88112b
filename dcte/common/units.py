"""Sizes, durations, counts and costs, as people write and read them."""

import math
import re
from contextlib import suppress

_QUANTITY = re.compile(r"\s*([0-9][0-9_]*\.?[0-9]*(?:e[+-]?[0-9]+)?|\.[0-9]+)\s*([a-zµ/]*)\s*")
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_BYTES: dict[str, float] = {
    **_PREFIXES,
    **{f"{prefix}b": factor for prefix, factor in _PREFIXES.items()},
    **{f"{prefix}ib": 1024**power for power, prefix in enumerate("kmgt", 1)},
}
_BITS = {prefix + unit: f / 8 for prefix, f in _PREFIXES.items() for unit in ("bit", "bit/s")}
_RATES = {**_BYTES, **{f"{unit}/s": factor for unit, factor in _BYTES.items()}, **_BITS}
_SECONDS = {"": 1, "s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60, "h": 3600}


def _parse(value: object, units: dict[str, float], example: str) -> float:
    found = None if isinstance(value, bool) else _QUANTITY.fullmatch(str(value).lower())
    if found and found[2] in units:
        amount = float(found[1].replace("_", "")) * units[found[2]]
        if math.isfinite(amount):
            return amount
    raise ValueError(f"expected {example}, not {value!r}")


def parse_bytes(value: object) -> int:
    return round(_parse(value, _BYTES, "a size such as 500MB or 2GB"))


def parse_rate(value: object) -> float:
    """Here the case matters: B is a byte and b a bit. `mb/s` is written for either."""
    text = re.sub(r"(?i)ps\s*$", "/s", str(value))
    if not re.search(r"[mgt]b(/s)?\s*$", text):
        with suppress(ValueError):
            return _parse(re.sub(r"b(/[sS])?\s*$", "bit", text), _RATES, "")
    raise ValueError(f"expected bytes a second, such as 1000, 1MB/s or 10Mbit/s, not {value!r}")


def parse_seconds(value: object) -> float:
    return _parse(value, _SECONDS, "a duration such as 30, 5ms or 2min")


def parse_count(value: object) -> int:
    return round(_parse(value, dict(_PREFIXES), "a count such as 5000, 20k or 1e6"))


def show_count(count: int) -> str:
    if count < 10**12:
        return f"{count:,}"
    exponent = int(math.log10(count))  # a table's size can exceed the range of a float
    return f"{count / 10**exponent:.1f}e{exponent}"


def show_bytes(count: int) -> str:
    if count >= 10**18:
        return f"{show_count(count)} B"
    for power, unit in ((15, "PB"), (12, "TB"), (9, "GB"), (6, "MB"), (3, "kB")):
        if count >= 10**power:
            return f"{count / 10**power:.1f} {unit}"
    return f"{count} B"


def show_cost(cost: object, missing: str = "?", digits: int = 12) -> str:
    """A whole cost in full, and a decimal one to so many significant digits."""
    if cost is None:
        return missing
    return f"{cost:.{digits}g}" if isinstance(cost, float) else str(cost)
