"""The syntax of .cfn: JSON in which quotes, commas and colons are optional, and [] is {}."""

import json
import re
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.formats.numbers import leading_numbers

MAX_NESTING = 64

_WORD = r'"(?:[^"\\\n]|\\.)*+"|[^\s,:"\[\]{}]++'
_WORDS = re.compile(rf'{_WORD}|(").*')
# A group with no group inside is one token, so that a long table is not walked word by word.
_TOKEN = re.compile(
    rf'(?P<flat>[\[{{][^\[\]{{}}]*+[\]}}])|(?P<open>[\[{{])|(?P<close>[\]}}])|(?P<word>{_WORD})|"'
)
_COMMENT = re.compile(r'^((?:[^"#\n]++|"[^"\n]*+"|(?<=[^\s,\]}])#)*+)#.*', re.MULTILINE)
_SEPARATORS = str.maketrans(',:"', "   ")


@dataclass(slots=True)
class Bracketed:
    """What stands between two brackets. `flat` is its text, if it holds only words."""

    place: int
    flat: str | None = None
    parts: list["CfnItem"] | None = None

    def items(self) -> list["CfnItem"]:
        if self.parts is None:
            parts: list[CfnItem] = []
            for word in _WORDS.finditer(self.flat or ""):
                make_room()
                if word[1]:
                    raise InputError("a quotation mark is not closed")
                parts.append(_unquoted(word[0]))
            self.parts = parts
        return self.parts

    def words(self, what: str) -> list[str]:
        words = [item for item in self.items() if isinstance(item, str)]
        if len(words) < len(self.items()):
            raise InputError(f"{what} must be a flat list, with no brackets inside")
        return words

    def numbers(self) -> NDArray[Any] | None:
        """None unless every item is a number."""
        if self.flat is None:
            return None
        numbers, other_word = leading_numbers(self.flat.translate(_SEPARATORS))
        return numbers if other_word is None else None


CfnItem = str | Bracketed


def line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def without_cfn_comments(text: str) -> str:
    return _COMMENT.sub(r"\1", text) if "#" in text else text


def parse(text: str) -> Bracketed:
    """The outermost group. Its closing bracket may be missing, as toulbar2 never reads it."""
    make_room(2 * len(text))
    outside: list[CfnItem] = []
    levels = [outside]
    for token in _TOKEN.finditer(text):
        make_room()
        kind, place, cause = token.lastgroup, token.start(), None
        if len(levels) == 1 and outside:
            cause = f"found {shown(token[0])} after the bracket that closes the problem"
        elif len(levels) == 1 and kind not in ("open", "flat"):
            cause = f"expected '{{' to open the problem, found {shown(token[0])}"
        elif kind == "word":
            levels[-1].append(_unquoted(token[0]))
        elif kind == "flat":
            levels[-1].append(Bracketed(place, flat=token[0][1:-1]))
        elif kind == "close":
            levels.pop()
        elif kind is None:
            cause = "a quotation mark is not closed"
        elif len(levels) > MAX_NESTING:
            cause = f"brackets are nested more than {MAX_NESTING} deep, the limit"
        else:
            parts: list[CfnItem] = []
            levels[-1].append(Bracketed(place, parts=parts))
            levels.append(parts)
        if cause:
            raise InputError(cause, line=line_at(text, place))
    if len(levels) > 2:
        unclosed = levels[-2][-1]
        line = line_at(text, unclosed.place) if isinstance(unclosed, Bracketed) else None
        raise InputError("the file ends before this bracket is closed", line=line)
    if not outside or isinstance(outside[0], str):
        raise InputError("it holds only comments")
    return outside[0]


def _unquoted(word: str) -> str:
    if not word.startswith('"'):
        return word
    if "\\" in word:
        try:
            return str(json.loads(word))
        except ValueError:
            pass  # toulbar2 knows no escapes, so a lone backslash is an ordinary character
    return word[1:-1]
