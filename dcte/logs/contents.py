"""What one logged message tells its receiver: variables, values and costs."""

from collections.abc import Container, Hashable, Iterator
from typing import Any

from dcte.model.events import LoggedMessage, stage_of

# The fields of a body that name variables: as a name, in lists, or as a mapping's keys.
_NAMING = frozenset(
    (
        *("variables", "scopes", "separator", "shared", "holders", "owners", "fills"),
        *("eliminated", "free", "flips_of", "marked_by", "gains", "costs"),
    )
)

# The types that carry no cost. Any other is taken to carry some, so a new type is never missed.
_COSTLESS = frozenset(
    (
        *("ELECT", "BEST", "JOIN", "FRAGMENT", "HOP", "COUNT", "VARS", "START", "DEGREE"),
        *("CENSUS", "ROOT", "VISIT", "LINEAGE", "BORDER", "QUEUE", "TURN", "CLIQUE", "FILL"),
        *("VERDICT", "SEATING", "TOPS", "SCOPES", "SEAT"),
        *("SIZE", "EASY", "AUDIT", "AUDITED", "ASK", "TOUCHED", "OUTGROWN", "LINEUP"),
        *("ACK", "ORDER", "RESTART", "STATE"),
    )
)
# The types that carry none, apart from their tables, as long as they have only these fields.
_COSTLESS_FIELDS: dict[str, set[str]] = {
    "CF": set(),
    "QUOTE": {"quoted_values"},
    "ESTIMATE": set(),
    "TERMINATE": set(),
    "SS": {"values"},
    "GREEDY": {"values"},
    "CUT": {"values"},
    "VALUE": {"values", "walkers", "marked_by"},
    "GO": {"variables"},
    "REPAIR": {"held", "free"},
    "BESTROUND": {"changes", "candidate", "yes", "link", "round"},
}
_COSTLESS_AGREEMENTS = ("hello", "numbers", "scopes")
_WHOLE_STAGES = ("probe", "states", "marginals", "leads")


def variables_named(message: LoggedMessage, known: Container[Hashable]) -> Iterator[str]:
    """Apart from those of `values_told`. In any other field, a `known` name that is a key."""
    for table in message.get("functions", ()):
        yield from table["scope"]
    for field, content in message.get("body", {}).items():
        if field in _NAMING:
            yield from _names(content)
        elif field == "offers" and isinstance(content, list):
            offers = (offer for offer in content if isinstance(offer, dict))
            yield from _names([[offer.get("from"), offer.get("to")] for offer in offers])
        elif isinstance(content, dict) and message["type"] not in _COSTLESS:
            yield from (name for name in content if name in known)


def _names(content: Any) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict):
        yield from content
    elif isinstance(content, list):
        for each in content:
            yield from _names(each)


def values_told(message: LoggedMessage) -> tuple[list[str], int]:
    """The variables whose chosen or tried values it gives, and how many values that is."""
    body = message.get("body", {})
    groups = [body.get("values"), body.get("held")]
    if isinstance(by_round := body.get("changes"), dict):
        groups += by_round.values()
    variables = [name for group in groups if isinstance(group, dict) for name in group]
    # Of several trial solutions, the log shows only the first one's values.
    walkers = body.get("walkers")
    return variables, len(variables) * (max(walkers, 1) if type(walkers) is int else 1)


def cost_tuples(message: LoggedMessage) -> int:
    if message["type"] == "QUOTE":
        return int(message.get("body", {}).get("quoted_values", 0))
    return message["tuples"] if message["type"] == "CF" or "functions" in message else 0


def has_other_costs(message: LoggedMessage) -> bool:
    """Whether it may carry costs that `cost_tuples` does not count."""
    kind = message["type"]
    if kind == "AGREE":
        return stage_of(message) not in _COSTLESS_AGREEMENTS
    if kind == "CF" and (message["tuples"] or message.get("functions")):
        return not message["tuples"]  # an empty table says that all its tuples cost too much
    if kind in _COSTLESS_FIELDS:
        return not _COSTLESS_FIELDS[kind].issuperset(message.get("body", ()))
    return kind not in _COSTLESS


def sums_everything(message: LoggedMessage) -> bool:
    """Whether its tuples come from the whole problem, and not from the sender's side alone."""
    stage = stage_of(message)
    return stage in _WHOLE_STAGES or (stage == "shift" and "lower_bound" in message["body"])
