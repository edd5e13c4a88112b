"""Who learnt what, as text for the terminal."""

from collections.abc import Collection, Iterator, Sequence

from dcte.common.columns import abridged_names, aligned, span, widths_of, wrapped
from dcte.common.text import counted, first_few, shortened
from dcte.common.units import show_count
from dcte.logs.disclosure import CAUTION, SINGLE_OWNER, Disclosure, Link, Told, briefing_note
from dcte.model.events import Briefed

_PAIRS, _BRIEFS = 10, 3  # the rows that fit on a screen
_NAME_WIDTH = 24
_LIST_WIDTHS = (32, 24, 16, 12, 8, 0)  # tried in turn, until the table fits
_HEADINGS = (
    ("", "", "vars", "values", "", "cost", "single-", "", "other"),
    ("from", "to", "named", "sent", "of", "tuples", "owner", "whose", "costs"),
)
_NUMERIC = ("sent", "tuples", "owner", "costs")
_SPARE = _HEADINGS[1].index("of")  # the column that gives way on a narrow screen


def disclosure_lines(disclosure: Disclosure, top: int | None, width: int | None) -> Iterator[str]:
    """The heaviest pairs and the total of all, then what agents were told beforehand."""
    pairs, briefed = disclosure.pairs(), disclosure.briefed()
    shown = pairs[: top or _PAIRS]
    if pairs:
        yield from _pair_table(shown, _total([told for _, told in pairs]), width)
    else:
        yield from wrapped("No message that arrived holds a variable, a value or a cost.", width)
    yield from _left_out(len(shown), len(pairs), width)
    yield ""
    yield from wrapped(briefing_note(briefed), width)
    if briefed:
        yield from _brief_table(briefed, top or _BRIEFS, width)


def closing_lines(width: int | None) -> Iterator[str]:
    yield from wrapped(f"{CAUTION} {SINGLE_OWNER}", width)


def _pair_table(
    pairs: Sequence[tuple[Link, Told]], total: Told, width: int | None
) -> Iterator[str]:
    for room in _LIST_WIDTHS:
        rows: list[tuple[str, ...]] = [*_HEADINGS, *(_row(*pair, room) for pair in pairs)]
        rows.append(_row(("total", ""), total, 0))
        if width is None or span(widths_of(rows)) <= width:
            break
    else:
        rows = [row[:_SPARE] + row[_SPARE + 1 :] for row in rows]
    right = {place for place, heading in enumerate(rows[1]) if heading in _NUMERIC}
    yield from aligned(rows, right, width, 2)
    if total.other_costs:
        types = [
            f"{show_count(n)} {shortened(kind)}" for kind, n in total.other_costs.most_common()
        ]
        yield from wrapped(f"Other messages with costs: {first_few(types, 12)}.", width)


def _row(link: Link, told: Told, room: int) -> tuple[str, ...]:
    owners = [owner for owner, _ in told.single_owner.most_common()]
    return (
        *(shortened(agent, _NAME_WIDTH) for agent in link),
        _names(sorted(told.variables), room),
        show_count(told.values),
        _names(sorted(told.valued), room),
        show_count(told.tuples),
        show_count(told.single_owner.total()),
        _names(owners, max(room, 1)) if link[1] else "",
        show_count(told.other_costs.total()),
    )


def _names(names: Collection[str], room: int) -> str:
    """With no room, only how many they are."""
    if not names:
        return "-"
    if not room:
        return show_count(len(names))
    return abridged_names([shortened(name, _NAME_WIDTH) for name in names], room)


def _total(all_told: Sequence[Told]) -> Told:
    total = Told()
    for told in all_told:
        total.variables |= told.variables
        total.valued |= told.valued
        total.values += told.values
        total.tuples += told.tuples
        total.single_owner.update(told.single_owner)
        total.other_costs.update(told.other_costs)
    return total


def _brief_table(briefed: Sequence[Briefed], top: int, width: int | None) -> Iterator[str]:
    rows = [
        (
            *(shortened(agent, _NAME_WIDTH) for agent in (row.owner, row.agent)),
            *map(show_count, (row.constraints, row.tuples)),
        )
        for row in briefed[:top]
    ]
    sums = sum(row.constraints for row in briefed), sum(row.tuples for row in briefed)
    heading, total = ("owner", "given to", "constraints", "tuples"), ("total", "")
    yield from aligned([heading, *rows, (*total, *map(show_count, sums))], (2, 3), width, 2)
    yield from _left_out(len(rows), len(briefed), width)


def _left_out(shown: int, count: int, width: int | None) -> Iterator[str]:
    if shown < count:
        text = f"The total is of all {counted(count, 'pair')}: --top N shows more, and --json all."
        yield from wrapped(text, width)
