"""Numbers in text: parsed in bulk, with the line found again only when something is wrong."""

import math
import re
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.model.constraint import Number

_WHOLE = re.compile(r"[+-]?[0-9]{1,100}")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,6})?")
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
_STRAY_MINUS = re.compile(r"-(?:(?![0-9])|(?<=\S-))")
_HASH_COMMENT = re.compile(r"#(?<!\S#).*")
_BLANK = re.compile(r"\s")
_LONG_DECIMAL = re.compile(r"(?<![0-9.])(?=[0-9.]{17})[0-9]+\.([0-9]+)(?![0-9eE])")
_EXACT_IN_FLOAT = 2**53
_CHUNK = 1 << 19


def without_comments(text: str) -> str:
    """Blanks everything from a word that starts with "#" to the end of its line."""
    return _HASH_COMMENT.sub("", text) if "#" in text else text


def parse_number(word: str) -> Number | None:
    """Whole numbers stay exact, however they are spelt. None if `word` is no number."""
    if _WHOLE.fullmatch(word):
        return int(word)
    if _DECIMAL.fullmatch(word):
        number = float(word)
        if math.isinf(number):  # finite, so it must be refused as too large, not forbid a tuple
            return int(math.copysign(1e308, number))
        return int(Decimal(word)) if abs(number) >= _EXACT_IN_FLOAT else number
    return float(word) if _INFINITY.fullmatch(word) else None


def number_array(numbers: list[Number]) -> NDArray[Any]:
    """int64 or float64 where that loses nothing, and Python's numbers otherwise."""
    array = np.array(numbers) if numbers else np.zeros(0, dtype=np.int64)
    if array.dtype.kind == "f":
        exact = not (np.isfinite(array) & (np.abs(array) >= _EXACT_IN_FLOAT)).any()
    else:
        exact = array.dtype.kind == "i" and -(2**63) not in numbers  # negating it would wrap
    return array if exact else np.array(numbers, dtype=object)


def plain_integers(text: str) -> NDArray[np.int64] | None:
    """The numbers of a text that holds only blanks and integers that fit, or else None."""
    if not text or text.isspace():
        return np.zeros(0, dtype=np.int64)
    if not text.isascii() or text.encode().translate(None, b"0123456789- \t\n"):
        return None
    if "-" in text and _STRAY_MINUS.search(text):
        return None
    numbers = np.fromstring(text, dtype=np.int64, sep=" ")
    return numbers if np.abs(numbers >> 1).max() < 2**62 - 1 else None  # overflow saturates


def leading_numbers(text: str) -> tuple[NDArray[Any], str | None]:
    """The numbers up to the first other word, and that word."""
    numbers: NDArray[Any] = np.zeros(0, dtype=np.int64)
    start, stop_word = 0, None
    while stop_word is None and start < len(text):
        make_room()
        blank = _BLANK.search(text, start + _CHUNK)
        end = blank.end() if blank else len(text)
        part: NDArray[Any] | None = plain_integers(text[start:end])
        if part is None:
            part = _plain_decimals(text[start:end])
        if part is None:
            part, stop_word = _mixed_numbers(text[start:end].split())
        numbers = _extended(numbers, part) if start else part
        start = end
    return numbers, stop_word


def _extended(numbers: NDArray[Any], more: NDArray[Any]) -> NDArray[Any]:
    """Grown in place, since joining all the parts at the end would hold each number twice."""
    if numbers.dtype != more.dtype:
        exact = all(
            part.dtype.kind == "f" or (part.dtype.kind == "i" and not _too_long(part))
            for part in (numbers, more)
        )
        kind = np.dtype(np.float64 if exact else object)
        if numbers.dtype != kind:
            make_room(len(numbers) * (8 if exact else 40))
            numbers = numbers.astype(kind)
    count = len(numbers)
    numbers = numbers if numbers.flags.owndata else numbers.copy()
    numbers.resize(count + len(more), refcheck=False)
    numbers[count:] = more
    return numbers


def _too_long(numbers: NDArray[Any]) -> bool:
    """Whether any is beyond the whole numbers that a float holds exactly."""
    return (
        bool(len(numbers))
        and not -_EXACT_IN_FLOAT < numbers.min() <= numbers.max() < _EXACT_IN_FLOAT
    )


def _plain_decimals(text: str) -> NDArray[np.float64] | None:
    """The numbers of a text that holds only decimals of a usual size, or else None."""
    if (
        "." not in text
        or not text.isascii()
        or text.encode().translate(None, b"0123456789.eE+- \t\n")
    ):
        return None
    words = text.split()
    try:  # tables repeat their numbers, and a look-up is quicker than parsing
        meaning = {word: float(word) for word in set(words)}
    except ValueError:
        return None
    numbers = np.fromiter(map(meaning.__getitem__, words), dtype=np.float64, count=len(words))
    return None if _too_long(numbers) else numbers


def first_rounded(text: str, decimals: int = 12) -> re.Match[str] | None:
    """The first number with more digits than a float holds, and at most `decimals` decimals.

    Longer ones are floats that a program printed in full, and lose nothing that was meant.
    """
    candidates = _LONG_DECIMAL.finditer(text) if "." in text else ()
    for found in candidates:
        exact = Decimal(found[0])
        if len(found[1].rstrip("0")) <= decimals and exact != Decimal(str(parse_number(found[0]))):
            return found
    return None


def _mixed_numbers(words: list[str]) -> tuple[NDArray[Any], str | None]:
    meaning = {word: parse_number(word) for word in set(words)}
    numbers: list[Any] = [meaning[word] for word in words]
    if None not in meaning.values():
        return number_array(numbers), None
    end = numbers.index(None)
    return number_array(numbers[:end]), words[end]


def line_of_word(text: str, position: int) -> int:
    """The line of the word at `position`, or of the last word if there are fewer."""
    last = 1
    for number, line in enumerate(re.finditer(r".*\n?", text), 1):
        if words := len(line[0].split()):
            last, position = number, position - words
            if position < 0:
                break
    return last


class NumberStream:
    """The numbers of a text in order. Counts are checked against the text before any use."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.numbers, self.stop_word = leading_numbers(text)
        self.position = 0

    def error(self, cause: str, position: int | None = None) -> InputError:
        """An error at `position`, by default at the number last taken."""
        place = self.position - 1 if position is None else position
        return InputError(cause, line=line_of_word(self.text, place))

    def take(self, count: int, what: str) -> NDArray[Any]:
        start = self.position
        if start + count > len(self.numbers):
            raise self._shortage(what)
        self.position += count
        return self.numbers[start : self.position]

    def number(self, what: str) -> Number:
        if self.position >= len(self.numbers):
            raise self._shortage(what)
        number: Number = self.numbers.item(self.position)
        self.position += 1
        return number

    def integer(self, what: str, least: float = 0, most: float = math.inf) -> int:
        number = self.number(what)
        if number % 1 != 0:
            raise self.error(f"{what} must be a whole number, not {number}")
        if not least <= number <= most:
            allowed = f"at least {least:,}" if number < least else f"at most {most:,}"
            raise self.error(f"{what} must be {allowed}, not {shown(int(number))}")
        return int(number)

    def exhausted(self) -> bool:
        return self.position == len(self.numbers) and self.stop_word is None

    def _shortage(self, what: str) -> InputError:
        found = "the end of the file" if self.stop_word is None else shown(self.stop_word)
        return self.error(f"expected {what}, found {found}", len(self.numbers))
