"""The rules `all_different`, `count` and `sum`, as a scenario states them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import shown
from dcte.formats.scenario.domains import Domain
from dcte.formats.scenario.keys import RULE_KEYS, keyword, known_name
from dcte.formats.scenario.nodes import ListNode, MapNode, Node
from dcte.formats.scenario.scalars import number_of, value_of
from dcte.model.constraint import Number
from dcte.model.problem import Problem
from dcte.model.rule import RuleKind, excepted_values, finite_number
from dcte.model.variable import DomainValue

PENALTIES = ("penalty", "penalty_each")
_KEYS: dict[RuleKind, tuple[str, ...]] = {
    "all_different": ("variables", "except", *PENALTIES),
    "count": ("variables", "value", "at_least", "at_most", *PENALTIES),
    "sum": ("variables", "value", "weights", "at_least", "at_most", "other_than", *PENALTIES),
}
RULE_KINDS = tuple(_KEYS)
_MEANT_AS_PENALTY = ("cost", "weight", "soft", "priority")


def refuse_misnamed_penalty(node: Node, what: str) -> None:
    """If such a key were ignored, a rule that is meant to be soft would be hard."""
    keys = {keyword(key.text): key for key, _ in node.pairs(what)}
    if "penalty" in keys or keys.keys().isdisjoint(RULE_KEYS):
        return
    for word in _MEANT_AS_PENALTY:
        if word in keys:
            cause = f"unknown key {shown(keys[word].text)} in {what}"
            raise keys[word].error(f"{cause}: a rule that may be broken has a 'penalty'")


def penalty_of(keys: Mapping[str, Node]) -> Number | None:
    return _number(keys, "penalty")


def add_rule(
    problem: Problem,
    name: str,
    keys: Mapping[str, Node],
    owner: str | None,
    domains: Mapping[str, Domain],
    fixed: Mapping[str, int],
) -> list[str]:
    """Returns the rule's variables. `fixed` has the value index of external and `partial` ones."""
    kind = next(kind for kind in RULE_KINDS if kind in keys)
    given = _fields(kind, keys)
    weights = given.get("weights")
    if "variables" in given:
        nodes = given["variables"].names("'variables'")
    elif isinstance(weights, MapNode):
        nodes = [key for key, _ in weights.entries]
    else:
        raise keys[kind].error(f"'{kind}' needs its 'variables'")
    names = [known_name(node, "variable", domains) for node in nodes]
    free = [variable for variable in names if variable not in fixed]
    held = [variable for variable in names if variable in fixed]
    terms: dict[str, Any] = {"constants": tuple(domains[v].values[fixed[v]] for v in held)}
    if kind == "sum":
        by_place = sorted(
            zip(names, _weights(weights, names), strict=True), key=lambda t: t[0] in fixed
        )
        terms["weights"] = tuple(weight for _, weight in by_place)
        if (shunned := _number(given, "other_than")) is not None:
            terms["other_than"] = finite_number(shunned, "'other_than'")
    if "value" in given:
        terms["value"] = _value(given["value"], "'value'", names, domains)
    if "except" in given:
        node = given["except"]
        items = list(node) if isinstance(node, ListNode) else [node]
        what = "each value of 'except'"
        terms["excepted"] = excepted_values(_value(item, what, names, domains) for item in items)
    terms["penalty_each"] = _number(given, "penalty_each")
    high = 1 if kind == "all_different" else _number(given, "at_most")
    low = _number(given, "at_least")
    problem.add_rule(name, kind, free, owner, penalty_of(given), low, high, **terms)
    return names


def _fields(kind: RuleKind, keys: Mapping[str, Node]) -> dict[str, Node]:
    """A rule's own keys. None is ignored, since each changes what the rule means."""
    node = keys[kind]
    given = {key: keys[key] for key in _KEYS[kind] if key in keys}
    if kind == "all_different" and not isinstance(node, MapNode):
        return given | {"variables": node}
    if not isinstance(node, MapNode):
        raise node.error(f"'{kind}' is a map, such as {{variables: [x, y, z], at_most: 2}}")
    for key, value in node.entries:
        word = keyword(key.text)
        if word not in _KEYS[kind]:
            hint = did_you_mean(word, _KEYS[kind]) or f": it takes {', '.join(_KEYS[kind])}"
            if word in ("exactly", "equals") and kind != "all_different":
                hint = ": give 'at_least' and 'at_most' the same number"
            raise key.error(f"unknown key {shown(key.text)} in '{kind}'{hint}")
        if given.setdefault(word, value) is not value:
            raise key.error(f"it has the key '{word}' twice")
    return given


def _number(given: Mapping[str, Node], key: str) -> Number | None:
    return number_of(given[key], f"'{key}'") if key in given else None


def _weights(node: Node | None, names: list[str]) -> list[Number]:
    if node is None:
        return [1] * len(names)
    if isinstance(node, MapNode):
        named: dict[str, Node] = {}
        for key, weight in node.entries:
            if named.setdefault(key.text, weight) is not weight:
                raise key.error(f"{shown(key.text)} has two weights")
        for odd in sorted({*names} ^ {*named})[:1]:
            cause = "is not among its 'variables'" if odd in named else "has no weight"
            raise named.get(odd, node).error(f"{shown(odd)} {cause}")
        items = [named[name] for name in names]
    elif len(items := node.items("'weights'")) != len(names):
        raise node.error(f"it has {len(names)} variables, but {len(items)} weights")
    return [finite_number(number_of(item, "a weight"), "a weight") for item in items]


def _value(node: Node, what: str, names: list[str], domains: Mapping[str, Domain]) -> DomainValue:
    scalar = node.scalar(what)
    for domain, name in {domains[name]: name for name in names}.items():
        with suppress(InputError):
            return domain.values[domain.index_of(scalar, name)]
    return value_of(scalar)  # `Rule` reports that it is in no domain
