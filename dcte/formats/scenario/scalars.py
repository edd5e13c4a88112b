"""What a scalar's text means. YAML 1.1's octal, base 60, dates and yes/no are not applied."""

import math
import re
from functools import lru_cache

from dcte.common.errors import InputError
from dcte.common.text import shown
from dcte.formats.scenario.nodes import Node, Scalar
from dcte.model.constraint import Number, Objective, checked_cost
from dcte.model.variable import DomainValue

# Underscores only group thousands, so that a label such as 1_2 stays a word.
_DIGITS = r"(?:[0-9]{1,3}(?:_[0-9]{3})++|[0-9]++)"
_WHOLE = re.compile(rf"[-+]?{_DIGITS}")
_HEXADECIMAL = re.compile(r"[-+]?0x[0-9a-fA-F]+")
_DECIMAL = re.compile(rf"[-+]?(?:{_DIGITS}(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_INFINITY = re.compile(
    r"""[-+]?(?:(?:\.|math\.)?inf|infinity|∞|float\(['"][-+]?inf(?:inity)?['"]\))"""
)
_BOOLEANS = {"true": True, "false": False}
_LONGEST_NUMBER = 400


def number_in(text: str) -> Number | None:
    """The finite number that `text` spells, if any."""
    if len(text) > _LONGEST_NUMBER:
        return None
    if _WHOLE.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text) if math.isfinite(float(text)) else None
    return int(text, 16) if _HEXADECIMAL.fullmatch(text) else None


def plain_value(text: str) -> DomainValue:
    """A number, true or false, or else the word itself."""
    number = number_in(text)
    return _BOOLEANS.get(text.lower(), text) if number is None else number


def value_of(node: Scalar) -> DomainValue:
    return plain_value(node.text) if node.style == "plain" else node.text


@lru_cache(maxsize=4096)  # tables repeat a few costs
def cost_in(text: str) -> Number | None:
    """The number or the infinity that `text` spells, if any."""
    text = text.strip().replace("−", "-")
    number = number_in(text)
    if number is None and _INFINITY.fullmatch(text.lower()):
        return -math.inf if text.count("-") == 1 else math.inf
    return number


def number_of(node: Node, what: str) -> Number:
    text = node.scalar(what).text
    number = cost_in(text)
    if number is not None:
        return number
    if _DECIMAL.fullmatch(text):
        raise node.error(f"{what} {shown(text)} would overflow")
    hint = " (write decimals with a point)" if re.fullmatch(r"-?[0-9]+,[0-9]+", text) else ""
    raise node.error(f"{what} must be a number or inf, not {shown(text)}{hint}")


def cost_of(node: Node, objective: Objective) -> Number:
    try:
        return checked_cost(number_of(node, "a cost"), objective)
    except InputError as error:
        raise error.at(node.file, node.line) from None
