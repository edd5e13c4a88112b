"""Who learnt what, as the page stores it. assets/disclosure.js names the columns."""

from collections import Counter
from heapq import nsmallest
from typing import Any

from dcte.logs.disclosure import CAUTION, SINGLE_OWNER, Disclosure, briefing_note
from dcte.views.report.shapes import NameTable

_MAX_NAMES = 12  # in one cell


def disclosure_data(disclosure: Disclosure, names: NameTable, most: int) -> dict[str, Any]:
    """The `most` heaviest pairs, and as many briefs."""

    def few(variables: set[str]) -> list[Any]:
        return [len(variables), names.each(nsmallest(_MAX_NAMES, variables))]

    def shares(counts: Counter[str]) -> list[Any]:
        largest = [[names(name), count] for name, count in counts.most_common(_MAX_NAMES)]
        return [counts.total(), len(counts), largest]

    pairs, briefed = disclosure.pairs(), disclosure.briefed()
    return {
        "caution": CAUTION,
        "singleOwner": SINGLE_OWNER,
        "pairCount": len(pairs),
        "pairs": [
            [
                *names.each(link),
                few(told.variables),
                few(told.valued),
                told.values,
                told.tuples,
                shares(told.single_owner),
                shares(told.other_costs),
            ]
            for link, told in pairs[:most]
        ],
        "briefing": briefing_note(briefed),
        "briefCount": len(briefed or ()),
        "briefs": [
            [names(row.owner), names(row.agent), row.constraints, row.tuples]
            for row in (briefed or [])[:most]
        ],
    }
