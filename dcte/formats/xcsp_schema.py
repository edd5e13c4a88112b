"""Which elements and attributes XCSP has, so that a misspelt one never passes in silence."""

from dcte.common.errors import did_you_mean
from dcte.common.text import shown
from dcte.formats.xml_tree import Element

_LISTS = ("agents", "domains", "variables", "relations", "predicates", "functions", "constraints")
_CHILDREN = {
    "instance": ("presentation", *_LISTS),
    **{section: (section.removesuffix("s"),) for section in _LISTS},
    "predicate": ("parameters", "expression"),
    "function": ("parameters", "expression"),
    "constraint": ("parameters",),
}
_READ = {
    "presentation": ("name", "maximize", "dctebound"),
    "agent": ("name", "dcte"),
    "domain": ("name", "nbvalues"),
    "variable": ("name", "domain", "agent", "type", "dcte"),
    "relation": ("name", "arity", "nbtuples", "semantics", "defaultcost"),
    "predicate": ("name",),
    "function": ("name", "return"),
    "constraints": ("initialcost", "maximalcost"),
    "constraint": ("name", "arity", "scope", "reference", "agent", "dcte"),
}
# What XCSP, FRODO and DCOPSolver write, and which has no bearing on the problem.
_DESCRIPTIVE = frozenset(
    (
        *("id", "description", "type", "format", "model", "benchmark", "constraintmodel"),
        *("maxconstraintarity", "minviolatedconstraints", "maxsatisfiableconstraints"),
        *("nbsolutions", "solution", "nonamespaceschemalocation", "schemalocation"),
        *(f"nb{section}" for section in _LISTS),
    )
)
_FREE_FORM = ("presentation", "parameters", "expression")
_REFUSED = {
    "probabilities": "random variables are not supported",
    "quantification": "quantified problems are not supported",
}


def sections_of(root: Element, warnings: list[str]) -> dict[str, Element]:
    """The sections by tag, once the whole document has been checked."""
    if root.tag != "instance":
        raise root.error("this is not an XCSP problem, which is an <instance>")
    if root.attributes.get("format", "").upper().startswith("XCSP3"):
        raise root.error("XCSP3 is not supported, only XCSP 2.1")
    sections: dict[str, Element] = {}
    ignored: dict[str, int] = {}
    _check_attributes(root, ignored)
    for section in root.children:
        if section.tag in sections:
            raise section.error("the section is given twice")
        if section.tag in _CHILDREN["instance"]:
            sections[section.tag] = section
            _check(section, ignored)
        elif section.tag in _REFUSED:
            if section.children:
                raise section.error(_REFUSED[section.tag])
        elif section.tag != "guipresentation":
            absent = {*_CHILDREN["instance"]} - {child.tag for child in root.children}
            if hint := did_you_mean(section.tag, absent):
                raise section.error(f"unknown section{hint}")
            ignored.setdefault(f"section <{section.tag}>", section.line)
    for required in ("domains", "variables", "constraints"):
        if required not in sections:
            raise root.error(f"it has no <{required}>")
    warnings += [f"line {line}: the unknown {what} is ignored" for what, line in ignored.items()]
    for tag, section in sections.items():
        count, stated = str(len(section.children)), section.attributes.get(f"nb{tag}")
        if stated not in (None, count):
            warnings.append(f"line {section.line}: <{tag}> counts {shown(stated)}, but has {count}")
    return sections


def _check(element: Element, ignored: dict[str, int]) -> None:
    _check_attributes(element, ignored)
    if element.tag in _FREE_FORM:
        return
    if element.tag in _LISTS and element.text.strip():
        raise element.error(f"the text {shown(element.text.strip())} stands outside any element")
    allowed = _CHILDREN.get(element.tag, ())
    for child in element.children:
        if child.tag in allowed:
            _check(child, ignored)
        elif element.tag in ("agent", "variable"):
            ignored.setdefault(f"element <{child.tag}>", child.line)
        else:
            raise child.error(f"not expected in <{element.tag}>{did_you_mean(child.tag, allowed)}")


def _check_attributes(element: Element, ignored: dict[str, int]) -> None:
    read = _READ.get(element.tag, ())
    for key in element.attributes:
        what = f"attribute {shown(key)} of <{element.tag}>"
        if key in read or key in _DESCRIPTIVE or what in ignored:
            continue
        absent = [known for known in read if known not in element.attributes]
        if hint := did_you_mean(key, [known for known in absent if not known.startswith("dcte")]):
            raise element.error(f"unknown attribute {shown(key)}{hint}")
        ignored[what] = element.line
