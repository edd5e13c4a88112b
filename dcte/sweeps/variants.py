"""The `algorithms` of an experiment file, in every combination with its `options`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from dcte.common.errors import InputError
from dcte.common.text import shown
from dcte.formats.scenario.nodes import ListNode, MapNode, Node
from dcte.model.options import FLAGS, Trait, options_with, parse_options
from dcte.protocols.algorithm import PLUG_INS, Algorithm
from dcte.solving.configuration import check_options, find_algorithm
from dcte.sweeps.entries import check_count, crossed, input_at, keyed, listed, located, values
from dcte.sweeps.experiment import PARAMETER, Row, Variant, digest, nested

_FAULTS = options_with(Trait.FAULTS)


def read_variants(
    algorithms: Node, options: Node | None, folder: Path, plugins: Sequence[str]
) -> list[Variant]:
    shared = _choices(keyed(options, "'options'") if options else {}, folder)
    variants: dict[str, Variant] = {}
    labels: set[str] = set()
    for node in listed(algorithms, "'algorithms'"):
        for variant in _entry(node, shared, folder):
            with located(node):
                check_options(parse_options({**nested(variant.options), "plugins": tuple(plugins)}))
            key = digest(variant.options)
            if key in variants:
                if variants[key].title != variant.title:
                    raise node.error(f"'{variant.label()}' repeats '{variants[key].label()}'")
                continue
            if variant.label() in labels:
                raise node.error(f"two different settings have the label '{variant.label()}'")
            variants[key] = variant
            labels.add(variant.label())
        check_count(len(variants), node)
    _refuse_unused(shared, variants.values(), options or algorithms)
    return list(variants.values())


def _entry(node: Node, shared: dict[str, list[Any]], folder: Path) -> list[Variant]:
    entries = keyed(node, "an algorithm") if isinstance(node, MapNode) else {"algorithm": node}
    if "algorithm" not in entries:
        raise node.error("write an algorithm as a name, or as '{algorithm: dmcte, r: 2}'")
    names = [name.name("an algorithm") for name in listed(entries.pop("algorithm"), "'algorithm'")]
    label = entries.pop("label").name("'label'") if "label" in entries else None
    own = _choices(entries, folder)
    if "params" in own:
        shared = {key: given for key, given in shared.items() if not key.startswith(PARAMETER)}
    choices = {"algorithm": [name.strip().lower() for name in names], **shared, **own}
    telling = [key for key in choices if len(choices[key]) > 1 or (key in own and not label)]
    variants = []
    for options in crossed(choices, node):
        with located(node):
            algorithm = find_algorithm(options["algorithm"])
        # A parameter given to one algorithm alone stays, so that a misspelt one is refused.
        for key in [key for key in options if _is_ignored(key, options["algorithm"], algorithm)]:
            if not (key in own and key.startswith(PARAMETER) and len(names) == 1):
                del options[key]
        told = tuple(key for key in telling if key in options and (label or key != "algorithm"))
        tree_file = input_at(folder, options["tree_file"]) if "tree_file" in options else None
        variants.append(Variant(label or options["algorithm"], options, told, tree_file))
    _refuse_unused((key for key in own if own[key] != [None]), variants, node)
    return variants


def _is_ignored(key: str, name: str, algorithm: Algorithm) -> bool:
    """Whether the algorithm ignores the option, so that a list of values would repeat its runs."""
    if key.startswith(PARAMETER):
        fields = algorithm.params.model_fields if algorithm.params else {}
        return key.removeprefix(PARAMETER) not in fields
    if key == "r":
        return not (algorithm.needs_r or algorithm.takes_switches or name in PLUG_INS)
    return key == "rounds" and algorithm.rounds is None


def _refuse_unused(choices: Iterable[str], variants: Iterable[Variant], node: Node) -> None:
    used = {key for variant in variants for key in variant.options}
    for key in choices:
        if key.startswith(PARAMETER) and key not in used:
            name = shown(key.removeprefix(PARAMETER))
            raise node.error(f"none of these algorithms is run with the parameter {name}")


def _choices(entries: dict[str, Node], folder: Path) -> dict[str, list[Any]]:
    choices: dict[str, list[Any]] = {}
    for key, node in entries.items():
        with located(node):
            if key in FLAGS and FLAGS[key].in_sweep:
                raise InputError(f"'{key}' is not an option here: {FLAGS[key].in_sweep}")
            if key in ("params", "param"):
                choices |= _parameters(node)
            elif key.startswith(PARAMETER):
                choices[key] = _alternatives(node, key)
            elif key == "fix":
                choices[key] = _fixes(node)
            else:
                given = _faults(node, key) if key in _FAULTS else _alternatives(node, key)
                choices[key] = [_checked(key, value, folder) for value in given]
    return choices


def _alternatives(node: Node, key: str) -> list[Any]:
    return [None] if node.is_null else values(node, f"'{key}'")


def _parameters(node: Node) -> dict[str, list[Any]]:
    """Each parameter's alternatives, as an option of its own. Null unsets all the parameters."""
    if node.is_null:
        return {"params": [None]}
    if not isinstance(node, MapNode):
        raise node.error("'params' is a map, as in 'params: {NAME: VALUE, OTHER: [1, 2]}'")
    choices: dict[str, list[Any]] = {}
    for name, value in node.entries:
        if PARAMETER + name.text in choices:
            raise name.error(f"'params' has the key {shown(name.text)} twice")
        choices[PARAMETER + name.text] = _alternatives(value, name.text)
    return choices


def _faults(node: Node, key: str) -> list[Any]:
    """The alternatives for a fault option. One that is itself a list has several faults."""

    def data(part: Node) -> Any:
        if isinstance(part, ListNode):
            return list(map(data, part))
        if isinstance(part, MapNode):
            return {word: data(value) for word, value in keyed(part, f"one of '{key}'").items()}
        return None if part.is_null else part.name(f"'{key}'")

    given = data(node)
    alternatives = given if isinstance(given, list) and given else [given]
    return [[] if each == "none" else each for each in alternatives]


def _fixes(node: Node) -> list[list[str] | None]:
    """The alternatives for `fix`, each as the VARIABLE=VALUE texts that it stands for."""

    def texts(part: Node) -> list[str] | None:
        if part.is_null:
            return None
        if isinstance(part, MapNode):
            given = [f"{x.text}={value.name('a fixed value')}" for x, value in part.entries]
        else:
            given = [
                each.name("'fix'") for each in (part if isinstance(part, ListNode) else [part])
            ]
        with located(part):
            parse_options({"fix": given})
        return sorted(given)

    alternatives = list(node) if isinstance(node, ListNode) else []
    return [texts(each) for each in alternatives or [node]]


def _checked(key: str, value: object, folder: Path) -> Any:
    """The value in one spelling, so that `2GB` and `2000MB` are the same run."""
    if value is None:
        return None
    if key == "tree_file":
        return input_at(folder, str(value)).name
    option: Row = parse_options({key: value}).model_dump(
        mode="json" if key in _FAULTS else "python"
    )
    return option[key]
