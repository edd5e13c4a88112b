"""A scenario's `run` and `network` sections."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import shown
from dcte.common.validation import validated
from dcte.formats.scenario.keys import keyword
from dcte.formats.scenario.nodes import ListNode, MapNode, Node, Scalar
from dcte.formats.scenario.scalars import cost_in, value_of
from dcte.model.network import Crash, LinkSettings, NetworkSettings, Outage
from dcte.model.options import Trait, check_scenario_option, options_with

_FAULTS: dict[str, tuple[type[BaseModel], str, str]] = {
    "outages": (Outage, "an outage", "{between: [a1, a2], at: 5ms, for: 20ms}"),
    "crashes": (Crash, "a crash", "{agent: a1, at: 5ms, for: 20ms}"),
}


def read_run(sections: Iterable[Node], folders: Mapping[str, Path | None]) -> dict[str, Any]:
    """`folders` holds each file's folder, which a path in it starts from."""
    run = {}
    for word, key, node in _entries(sections, "'run'"):
        if word in _FAULTS:
            raise key.error(f"{shown(word)} belongs under 'network', not 'run'")
        if word in ("params", "param") and not isinstance(node, ListNode | Scalar):
            value: Any = {name.text: _data(setting) for name, setting in node.pairs("'params'")}
        elif word == "fix" and isinstance(node, MapNode):
            value = {name.text: _data(fixed) for name, fixed in node.entries}
        else:
            value = _data(node)
        if word == "ub" and isinstance(value, str) and cost_in(value) is not None:
            value = cost_in(value)
        try:
            check_scenario_option(word, value)
        except InputError as error:
            raise error.at(key.file, key.line) from None
        if (
            word in options_with(Trait.READS)
            and value is not None
            and (folder := folders[key.file])
        ):
            value = str(folder / value)
        if value is not None:
            run[word] = value
    return run


def read_network(sections: Iterable[Node]) -> NetworkSettings:
    settings: dict[str, Any] = {}
    for word, key, node in _entries(sections, "'network'"):
        if word in _FAULTS:
            settings[word] = [_fault(item, word) for item in node.items(f"'{word}'")]
            continue
        settings[word] = _links(node) if word == "links" else _data(node)
        _check(NetworkSettings, {word: settings[word]}, word, key)
    return NetworkSettings(**settings)


def _fault(node: Node, section: str) -> dict[str, Any]:
    model, what, example = _FAULTS[section]
    fault: dict[str, Any] = {}
    for word, key, value in _entries([node], what):
        if word not in (known := [f.alias or name for name, f in model.model_fields.items()]):
            raise key.error(f"{what} has no key {shown(key.text)}{did_you_mean(word, known)}")
        if word == "between":
            fault[word] = [name.text for name in value.names("'between'")]
        else:
            fault[word] = value.scalar("'agent'").text if word == "agent" else _data(value)
    try:
        validated(model, fault, "key")
    except InputError as error:
        raise node.error(f"{what}: {error.cause}; write it as {example}") from None
    return fault


def _links(section: Node) -> list[dict[str, Any]]:
    links: dict[frozenset[str], dict[str, Any]] = {}
    for node in section.items("'links'"):
        link: dict[str, Any] = {}
        for word, key, value in _entries([node], "a link"):
            if word == "between":
                link[word] = [name.text for name in value.names("'between'")]
            else:
                link[word] = _data(value)
                _check(LinkSettings, {"between": ("", ""), word: link[word]}, word, key)
        ends = frozenset(link.get("between", ()))
        if len(ends) != 2 or len(link["between"]) != 2:
            raise node.error("a link names its two agents, as in 'between: [a1, a2]'")
        if links.setdefault(ends, link) is not link:
            raise node.error(
                f"the link between {' and '.join(map(shown, sorted(ends)))} is set twice"
            )
    return list(links.values())


def _check(model: type[BaseModel], data: dict[str, Any], word: str, key: Scalar) -> None:
    if word not in model.model_fields:
        hint = did_you_mean(word, model.model_fields)
        raise key.error(f"unknown network setting {shown(key.text)}{hint}")
    try:
        validated(model, data, "network setting")
    except InputError as error:
        raise error.at(key.file, key.line) from None


def _entries(sections: Iterable[Node], what: str) -> Iterator[tuple[str, Scalar, Node]]:
    seen = set()
    for section in sections:
        for key, node in section.pairs(what):
            word = keyword(key.text)
            if word in seen:
                raise key.error(f"{what} has the key {shown(word)} twice")
            seen.add(word)
            yield word, key, node


def _data(node: Node) -> Any:
    if isinstance(node, ListNode):
        return [value_of(item.scalar("an item of a setting")) for item in node]
    return None if node.is_null else value_of(node.scalar("a setting"))
