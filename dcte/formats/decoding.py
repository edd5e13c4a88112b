"""Bytes to text. A file's own encoding mark is trusted, and a guessed code page is warned of."""

import codecs
import re

from dcte.common.errors import InputError

_MARKS = (  # UTF-32 first: its mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_DECLARATION = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding\s*=\s*[\"']([\w.-]+)", re.IGNORECASE)
_COMMENT_LINE = re.compile(r"[ \t]*(?:#|c[ \t]+[^:\s]|<!--(?:(?!-->).)*-->\s*$)")
_UNDECODED = re.compile("[\udc80-\udcff]")
# Western text has accents and typographic marks here and there; other scripts come in runs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿœŒ€£§°±²³µ·«»¿¡©®ªº‘’“”–—…\xa0]|[À-ÿ]{3}")
_ADVICE = "pass --encoding (such as cp1252, cp1251 or shift_jis), or save the file as UTF-8"


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text with its line ends made "\\n", and warnings about what was assumed."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_wide_encoding(data)
    text, warnings = (_decode_as(data, known), []) if known else _decode_unmarked(data)
    # Files joined end to end keep their marks, and DOS editors end a file with Ctrl-Z.
    text = _with_plain_line_ends(text).replace("\ufeff", "").rstrip("\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError("this is not a text file: it holds a NUL byte", line=line)
    return text, warnings


def _with_plain_line_ends(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_wide_encoding(data: bytes) -> str | None:
    """UTF-16 and UTF-32 show in the zero bytes of the ASCII that every format is built from."""
    head = data[:4000]
    if len(head) < 4 or b"\x00" not in head:
        return None
    zero = [head[place::4].count(0) > len(head) / 12 for place in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zero[0], zero[1], zero[2], zero[3]))


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}': {_ADVICE}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"the text is not valid {encoding}: {error.reason}", line=line) from None
    except UnicodeError as error:
        raise InputError(f"the text is not valid {encoding}: {error}") from None


def _decode_unmarked(data: bytes) -> tuple[str, list[str]]:
    try:
        return data.decode(), []
    except UnicodeDecodeError:
        if b"\x00" in data:
            raise InputError("this is not a text file: it holds binary data") from None
    declared = _XML_DECLARATION.match(data)
    if declared and not declared[1].lower().startswith((b"utf", b"us-ascii", b"ascii")):
        return _decode_as(data, declared[1].decode()), []
    lines = _with_plain_line_ends(data.decode(errors="surrogateescape")).split("\n")
    foreign = [
        (number, line)
        for number, line in enumerate(lines, 1)
        if not line.isascii() and not _COMMENT_LINE.match(line)
    ]
    unreadable = [number for number, line in foreign if _UNDECODED.search(line)]
    if not unreadable:  # the code page touches only comments
        return data.decode(errors="replace"), []
    western = "\n".join(line for _, line in foreign).encode(errors="surrogateescape")
    partly_utf8 = len(unreadable) < len(foreign)
    if partly_utf8 or _NOT_WESTERN.search(western.decode("cp1252", errors="replace")):
        cause = f"the text is not UTF-8, and its encoding is not marked: {_ADVICE}"
        raise InputError(cause, line=unreadable[0])
    assumed = f"line {unreadable[0]} is not UTF-8, so the file was read as Windows-1252"
    return data.decode("cp1252", errors="replace"), [f"{assumed}; if names look wrong, {_ADVICE}"]
