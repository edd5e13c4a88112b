"""Reads a map of known keys, so that no misspelt or misplaced key is ignored silently."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache

from dcte.common.errors import did_you_mean
from dcte.common.text import shown
from dcte.formats.scenario.nodes import MapNode, Node, Scalar

VARIABLE_KEYS = ("domain", "owner", "cost_function", "initial_value", "noise_level")
TABLE_KEYS = ("costs", "rows", "values")
RULE_KEYS = ("require", "all_different", "count", "sum")

# As extra keys of a variable or an agent, these look meant to change the problem.
_MEANINGFUL = ("cost", "function", "owner", "agent", "variable", "constraint", "domain", "values")

Fields = dict[str, Node]
Definitions = dict[str, tuple[Scalar, Node]]  # by name: its key, and what stands under it


class Warnings:
    """Says each thing once, at its first place, however many times it occurs."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[Node, str]] = {}
        self._counts: Counter[str] = Counter()

    def add(self, node: Node, text: str, topic: str = "") -> None:
        """Of the warnings that share a `topic`, the first stands for all."""
        self._first.setdefault(topic or text, (node, text))
        self._counts[topic or text] += 1

    def has(self, topic: str) -> bool:
        return topic in self._first

    def lines(self, start: str = "") -> list[str]:
        """`start` goes between each one's place, if it has one, and its text."""
        return [
            (f"{node.file}:{node.line}: " if node.file else "")
            + f"{start}{text}"
            + (f" ({self._counts[topic]} times)" if self._counts[topic] > 1 else "")
            for topic, (node, text) in self._first.items()
        ]


def keyword(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)  # full-width letters
    return text.strip().lower().replace("-", "_").replace(" ", "_")


def fields(
    node: Node,
    what: str,
    known: tuple[str, ...],
    warnings: Warnings,
    *,
    extras: bool = False,
    also: Collection[str] = (),
) -> dict[str, Node]:
    """The known keys of a map. With `extras`, harmless other keys pass without a warning.

    The keys in `also` are taken too, but a key that only resembles one is not refused.
    """
    found: dict[str, Node] = {}
    for key, value in node.pairs(what):
        word = keyword(key.text)
        if word in found:
            raise key.error(f"{what} has the key '{word}' twice")
        if word in known or word in also:
            found[word] = value
            continue
        if meant := _misspelling_of(word, known):
            raise key.error(f"unknown key {shown(key.text)} in {what} (did you mean '{meant}'?)")
        if word.partition(":")[0] in known:
            raise key.error(f"{shown(key.text)} needs a space after its colon")
        if holds_definitions(value):
            hint = _hint(word, known) or ": check its spelling and its indentation"
            raise key.error(f"unknown key {shown(key.text)} in {what}{hint}")
        hint = _hint(word, known) or ("" if extras else _hint(word, tuple(also)))
        if hint or not extras or any(part in word for part in _MEANINGFUL):
            warnings.add(key, f"the unknown key {shown(key.text)} is ignored{hint}")
    return found


def holds_definitions(node: Node, depth: int = 2) -> bool:
    """Whether ignoring `node` would drop a variable or a constraint. Anchors are templates."""
    if not isinstance(node, MapNode) or node.anchored or depth == 0:
        return False
    keys = {keyword(key.text) for key, _ in node.entries}
    is_variable = "cost_function" in keys or ("domain" in keys and keys <= {*VARIABLE_KEYS})
    is_constraint = "function" in keys or ("variables" in keys and not keys.isdisjoint(TABLE_KEYS))
    is_constraint |= any(_is_rule(keyword(key.text), value) for key, value in node.entries)
    inner = (holds_definitions(value, depth - 1) for _, value in node.entries)
    return is_variable or is_constraint or any(inner)


def _is_rule(word: str, value: Node) -> bool:
    if word in ("count", "sum") and isinstance(value, MapNode):
        return any(keyword(key.text) in ("at_least", "at_most") for key, _ in value.entries)
    compares = isinstance(value, Scalar) and not {*"<=>"}.isdisjoint(value.text)
    return word == "all_different" or (word == "require" and compares)


def definitions(sections: Iterable[Node], kind: str) -> Definitions:
    """The entries of a section, over all files, by name."""
    found: Definitions = {}
    for section in sections:
        for key, value in section.pairs(f"'{kind.replace(' ', '_')}s'"):
            name = key.name(f"the name of a {kind}")
            if name in found:
                first = found[name][0].place_seen_from(key)
                raise key.error(f"{kind} {shown(name)} is declared twice, first at {first}")
            found[name] = (key, value)
    return found


def known_name(node: Node, kind: str, names: Collection[str]) -> str:
    name = node.name(f"the {kind}")
    if name not in names:
        raise node.error(f"unknown {kind} {shown(name)}{did_you_mean(name, names)}")
    return name


@lru_cache(maxsize=1024)
def _hint(word: str, known: tuple[str, ...]) -> str:
    return did_you_mean(word, known)


@lru_cache(maxsize=1024)
def _misspelling_of(word: str, known: tuple[str, ...]) -> str | None:
    # Stricter than did_you_mean, since it refuses the file: `power` is not a slip for `owner`.
    return next((key for key in known if _within(word, key, 2 if len(key) > 7 else 1)), None)


def _within(word: str, key: str, slips: int) -> bool:
    """Whether the edit distance from `word` to `key`, counting swaps, is at most `slips`."""
    while word and key and word[0] == key[0]:
        word, key = word[1:], key[1:]
    if word == key or slips == 0:
        return word == key
    rests = [(word[1:], key), (word, key[1:]), (word[1:], key[1:])]
    if word[:2] == key[:2][::-1]:
        rests.append((word[2:], key[2:]))
    return any(_within(*rest, slips - 1) for rest in rests)
