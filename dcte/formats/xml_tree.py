"""XML as a tree that knows its lines, with no entities and with tags and keys in lower case."""

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers.expat import ErrorString

from defusedxml.common import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room

MAX_NESTING = 64

# The text is decoded already, and editors put blank lines and comments before the declaration.
_DECLARATION = re.compile(r"<\?xml\s[^<>]{0,200}\?>", re.IGNORECASE)


@dataclass(slots=True, eq=False)
class Element:
    tag: str
    line: int
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces)

    def error(self, cause: str) -> InputError:
        name = self.attributes.get("name")
        subject = f"{self.tag} '{name[:80]}'" if name else f"<{self.tag}>"
        return InputError(f"{subject}: {cause}", line=self.line)

    def required(self, key: str) -> str:
        if key not in self.attributes:
            raise self.error(f"the attribute '{key}' is missing")
        return self.attributes[key]


class _Builder:
    def __init__(self) -> None:
        self.parser = DefusedXMLParser(target=self)
        self.expat = self.parser.parser
        self.expat.AttlistDeclHandler = self.refuse_defaults
        self.open = [Element("", 0, {})]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        make_room()
        keys = {_plain(key): value.strip() for key, value in attributes.items()}
        element = Element(_plain(tag), self.expat.CurrentLineNumber, keys)
        if len(keys) < len(attributes):
            raise element.error("an attribute is given twice")
        if len(self.open) > MAX_NESTING:
            raise element.error(f"elements are nested more than {MAX_NESTING} deep, the limit")
        self.open[-1].children.append(element)
        self.open.append(element)

    def data(self, text: str) -> None:
        make_room()
        self.open[-1].pieces.append(text)

    def end(self, _tag: str) -> None:
        self.open.pop()

    def refuse_defaults(self, *_declaration: object) -> NoReturn:
        raise DefusedXmlException


def parse_xml(text: str) -> Element:
    builder = _Builder()
    try:
        builder.parser.feed(_DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, 1))
        builder.parser.close()
    except DefusedXmlException:
        cause = "XML entities and attribute defaults are not read: write their text in place"
        raise InputError(cause, line=builder.expat.CurrentLineNumber) from None
    except ParseError as error:
        line = error.position[0]
        cause = f"the XML is not well formed: {ErrorString(error.code)}"
        if len(builder.open) > 1:
            cause += f", inside the <{builder.open[-1].tag}> of line {builder.open[-1].line}"
        raise InputError(cause, line=line) from None
    return builder.open[0].children[0]


def _plain(name: str) -> str:
    return name.rpartition("}")[2].lower()
