"""Builds nodes from libyaml's events: without recursion, and without expanding aliases."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import yaml

from dcte.common.errors import InputError
from dcte.common.reading_limit import make_room
from dcte.common.text import shown
from dcte.formats.scenario.nodes import ListNode, MapNode, Node, Scalar, Style, open_brackets

MAX_NESTING = 64
MAX_ITEMS = 20_000_000
MAX_ALIASED_ITEMS = 20_000_000

_EXPRESSION_KEY = "cost_function|function|require"
_TOO_DEEP = f"nested more than {MAX_NESTING} deep, the limit"
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
_NUMBER_TAGS = {_TAG + kind for kind in ("int", "float", "bool", "null")}
_WORD_TAGS = {"!", _TAG + "str", _TAG + "python/str", _TAG + "python/unicode"}
_COLLECTION_TAGS = {None, "!", _TAG + "seq", _TAG + "map", _TAG + "python/tuple"}
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
# YAML does not take these for spaces. They come with text pasted from a page or a word processor.
_INVISIBLE = {"\xa0": " ", "\u2007": " ", "\u202f": " ", "\u200b": ""}
# YAML rejects tabs before a comment or on a blank line.
_IDLE_TABS = re.compile("^ *+\t[ \t]*+(?=#|$)", re.MULTILINE)


@dataclass(slots=True)
class _OpenNode:
    """A list or map whose end has not come yet."""

    node: ListNode | MapNode
    anchor: str | None
    items_before: int
    key: Scalar | None = None


class DocumentParser:
    """Anchors carry over from one file to the next, as they do in pyDCOP."""

    def __init__(self) -> None:
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._items = 0  # as if aliases were expanded
        self._aliased = 0
        self._texts: dict[str, str] = {}

    def parse(self, text: str, file: str) -> Node:
        if found := _CONTROL.search(text):
            cause = f"YAML does not allow the control character U+{ord(found[0]):04X}"
            raise InputError(cause, file, text.count("\n", 0, found.start()) + 1)
        if sum(map(text.count, (",", "- ", ": "))) > MAX_ITEMS:  # known without parsing that far
            raise _too_many_items(file, None)
        text = _as_it_looks(text)
        loader = _Loader(text)
        try:
            documents = [node for node in self._documents(loader, file) if not node.is_null]
        except yaml.YAMLError as error:
            raise _syntax_error(error, text, file) from None
        finally:
            loader.dispose()
        if len(documents) > 1:
            raise documents[1].error("a second YAML document starts here: remove the '---' above")
        return documents[0] if documents else Scalar(file, 1, "")

    def _documents(self, loader: Any, file: str) -> ListNode:
        documents = ListNode(file, 1)
        top = _OpenNode(documents, None, 0)
        outer: list[_OpenNode] = []
        while (event := loader.get_event()) is not None:
            make_room()
            kind = type(event)
            line = event.start_mark.line + 1
            self._items += 1
            if self._items - self._aliased > MAX_ITEMS:
                raise _too_many_items(file, line)
            node: Node
            if kind is yaml.ScalarEvent:
                if type(top.node) is ListNode and not (event.style or event.tag or event.anchor):
                    top.node.entries.append(self._shared(event.value))
                    top.node.lines.append(line)
                    continue
                node = self._scalar(event, file, line)
            elif kind is yaml.SequenceStartEvent or kind is yaml.MappingStartEvent:
                if event.tag not in _COLLECTION_TAGS:
                    raise _tag_error(event.tag, file, line)
                if len(outer) >= MAX_NESTING:
                    raise InputError(_TOO_DEEP, file, line)
                outer.append(top)
                collection = MapNode if kind is yaml.MappingStartEvent else ListNode
                top = _OpenNode(collection(file, line), event.anchor, self._items)
                continue
            elif kind is yaml.SequenceEndEvent or kind is yaml.MappingEndEvent:
                node = self._close(top)
                top = outer.pop()
            elif kind is yaml.AliasEvent:
                node = self._alias(event.anchor, file, line)
            else:
                continue
            _attach(top, node)
        return documents

    def _shared(self, text: str) -> str:
        """Interns `text`, since tables repeat a few strings many times."""
        if len(self._texts) > 100_000:
            self._texts.clear()
        return self._texts.setdefault(text, text)

    def _scalar(self, event: Any, file: str, line: int) -> Scalar:
        style: Style = "block" if event.style == "|" else "quoted" if event.style else "plain"
        if event.tag in _WORD_TAGS:
            style = "tagged"
        elif event.tag in _NUMBER_TAGS:
            style = "plain"
        elif event.tag is not None:
            raise _tag_error(event.tag, file, line)
        node = Scalar(file, line, self._shared(event.value), style)
        words = len(node.text) // 8  # one scalar can hold a whole table
        self._items += words
        if event.anchor:
            self._anchors[event.anchor] = (node, 1 + words)
        return node

    def _close(self, opened: _OpenNode) -> Node:
        node = opened.node
        if isinstance(node, MapNode):
            node.anchored = bool(opened.anchor)
            if any(_is_merge(key) for key, _ in node.entries):
                node.entries = _merged(node.entries)
        if opened.anchor:
            self._anchors[opened.anchor] = (node, self._items - opened.items_before)
        return node

    def _alias(self, anchor: str, file: str, line: int) -> Node:
        if anchor not in self._anchors:
            raise InputError(f"the alias *{anchor} has no complete &{anchor} before it", file, line)
        node, size = self._anchors[anchor]
        self._items += size
        self._aliased += size
        if self._aliased > MAX_ALIASED_ITEMS:
            cause = f"YAML aliases expand to more than {MAX_ALIASED_ITEMS:,} items, the limit"
            raise InputError(cause, file, line)
        return node


def _as_it_looks(text: str) -> str:
    """Normalises what the eye cannot tell apart: odd spaces, stray tabs and accents (to NFC)."""
    if not text.isascii():
        for mark, plain in _INVISIBLE.items():
            text = text.replace(mark, plain)
        text = unicodedata.normalize("NFC", text)
    return _IDLE_TABS.sub(lambda indent: " " * len(indent[0]), text) if "\t" in text else text


def _attach(parent: _OpenNode, node: Node) -> None:
    if isinstance(parent.node, ListNode):
        parent.node.entries.append(node)
        parent.node.lines.append(node.line)
    elif parent.key is not None:
        parent.node.entries.append((parent.key, node))
        parent.key = None
    elif isinstance(node, Scalar):
        parent.key = node
    else:
        raise node.error("a key must be one word or number, not a list or a map")


def _is_merge(key: Scalar) -> bool:
    return key.text == "<<" and key.style == "plain"


def _merged(entries: list[tuple[Scalar, Node]]) -> list[tuple[Scalar, Node]]:
    """Apply `<<`: a map's own keys win, then those of the earlier source."""
    own = [entry for entry in entries if not _is_merge(entry[0])]
    taken = {key.text for key, _ in own}
    inherited = []
    for key, value in entries:
        if _is_merge(key):
            for source in value if isinstance(value, ListNode) else [value]:
                fresh = [e for e in source.pairs("what '<<' merges") if e[0].text not in taken]
                taken.update(name.text for name, _ in fresh)
                inherited += fresh
    return inherited + own


def _too_many_items(file: str, line: int | None) -> InputError:
    return InputError(f"more than {MAX_ITEMS:,} YAML items, the limit", file, line)


def _tag_error(tag: str, file: str, line: int) -> InputError:
    cause = f"the YAML tag {shown(tag.replace(_TAG, '!!'))} is not read: write a plain value"
    return InputError(cause, file, line)


def _syntax_error(error: yaml.YAMLError, text: str, file: str) -> InputError:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return InputError(f"not valid YAML: {' '.join(str(error).split())}", file)
    lines = text.rstrip("\n").split("\n")
    place = min(error.problem_mark.line, len(lines) - 1)
    cause = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line != place:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    # libyaml looks ahead, and may meet its own limit on nesting first.
    if open_brackets(text[: error.problem_mark.index]) > MAX_NESTING:
        cause = _TOO_DEEP
    elif lines[place].lstrip(" ").startswith("\t"):
        cause = "not valid YAML: indent with spaces, not tabs"
    elif lines[place].startswith("```"):
        cause = "not valid YAML: remove the Markdown fence, the lines that start with ```"
    elif key := re.match(rf"\s*({_EXPRESSION_KEY})\s*:", lines[place]):
        cause += f"; put the expression on lines of its own, after '{key[1]}: |'"
    elif re.search(rf"[{{,]\s*({_EXPRESSION_KEY})\s*:[^,}}]*[\[{{]", lines[place]):
        cause += "; inside { }, put double quotes around an expression that holds a bracket"
    return InputError(cause, file, place + 1)
