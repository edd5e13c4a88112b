"""When links and agents are down, and which messages are lost."""

import math
from collections import Counter
from collections.abc import Iterable

from dcte.agents.network import Network
from dcte.model.network import Crash, Outage

Span = tuple[float, float]
Ends = tuple[int, int]


class FaultSchedule:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._sent: Counter[Ends] = Counter()
        self._outages: dict[Ends, list[Span]] = {}
        for outage in network.settings.outages:
            a, b = (network.ids[name] for name in outage.between)
            self._outages[b, a] = self._outages.setdefault((a, b), [])
            self._outages[a, b].append(_span(outage))
        crashes: dict[int, list[Span]] = {}
        for crash in network.settings.crashes:
            crashes.setdefault(network.ids[crash.agent], []).append(_span(crash))
        self.down = {agent: _merged(spans) for agent, spans in crashes.items()}

    def loses(self, ends: Ends, time: float, arrival: float) -> bool:
        """A message is lost by chance, or if its link or either end is down while it travels."""
        self._sent[ends] += 1
        chance = self._network.link(*ends).loss
        if chance and self._network.draw("loss", ends, self._sent[ends]) < chance:
            return True
        down = self._outages.get(ends, ()), self.down.get(ends[0], ()), self.down.get(ends[1], ())
        return any(start <= arrival and time < end for spans in down for start, end in spans)

    def is_gone(self, ends: Ends, time: float) -> bool:
        """Whether the link will never carry a message again."""
        for_good = (start for start, end in self._outages.get(ends, ()) if end == math.inf)
        return self._network.link(*ends).loss == 1 or min(for_good, default=math.inf) <= time


def _span(fault: Outage | Crash) -> Span:
    return fault.at, math.inf if fault.lasting is None else fault.at + fault.lasting


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged
