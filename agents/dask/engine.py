"""The Dask engine: gives each worker its agents, and watches until the run ends."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

from dcte.agents.dask.calls import Hosts
from dcte.agents.dask.control import Past, Reading, Report, Share, Terms
from dcte.agents.dask.outlet import diverged
from dcte.agents.dask.recovery import Memory
from dcte.agents.dask.remote import occupying
from dcte.agents.dask.watch import ClusterLostError, Watch
from dcte.agents.envelope import Remark
from dcte.agents.job import Ending, Job, Witness, stalled
from dcte.common.limits import StoppedError
from dcte.common.units import show_bytes
from dcte.protocols.agent import Brief
from dcte.protocols.effects import Bound
from dcte.protocols.machine import ProtocolError

_NAMED_AGENTS = 5
_BYTES_A_PICK = 150
_UNREACHABLE_POLLS = 3  # by then, a worker that is dead has been found to be


class Allowance:
    def __init__(self, limit: int | None) -> None:
        self.spent = 0
        self._limit = limit
        self._credit: dict[int, int] = {}  # not yet handed over

    def share_out(self, hosts: Collection[int], wanted: Mapping[int, int]) -> None:
        """Divide what is left, once every host has given up its credit and said what it spent."""
        if self._limit is None:
            return
        left = self._limit - self.spent
        if max(wanted.values(), default=0) > left:
            limit = show_bytes(self._limit)
            raise StoppedError("bytes", f"the next message would pass the limit of {limit}")
        self._credit = dict.fromkeys(hosts, 0)
        for host, size in wanted.items():
            if size <= left:
                self._credit[host], left = size, left - size
        for host in hosts:
            self._credit[host] += left // len(hosts)

    def hand_over(self) -> dict[int, int]:
        """Each host's new credit."""
        credit, self._credit = self._credit, {}
        return credit


def run_on_cluster(
    watch: Watch, workers: Sequence[str], job: Job, terms: Terms, witness: Witness
) -> Ending:
    hosts = Hosts(watch, workers, max(terms.homes) + 1)
    with occupying(watch, workers if terms.recover else hosts.addresses.values()) as vacate:
        return _Coordinator(hosts, job, terms, witness, vacate).run()


class _Coordinator:
    def __init__(
        self, hosts: Hosts, job: Job, terms: Terms, witness: Witness, vacate: Callable[[str], None]
    ) -> None:
        self._hosts, self._job, self._terms, self._witness = hosts, job, terms, witness
        self._vacate = vacate
        self._briefs: dict[int, list[Brief]] = {number: [] for number in hosts.addresses}
        for brief in job.briefs:
            self._briefs[terms.homes[brief.id]].append(brief)
        self._lives = dict.fromkeys(hosts.addresses, 0)
        self._memory = Memory()
        self._allowance = Allowance(job.rules.max_bytes)
        self._failed_polls = 0
        # Until rebuilt agents are seen to have repeated their past, no note is to be trusted.
        self._in_doubt: list[Remark] | None = None

    def run(self) -> Ending:
        budget, stop = self._job.budget, None
        try:
            self._solve()
            self._take_in(self._hosts.call("end"))
        except ClusterLostError as lost:
            self._hosts.workers.clear()
            budget.stop("failure", str(lost))
            stop = budget.stopped
        except StoppedError as stopped:
            budget.halt(stopped)
            stop = budget.stopped
        finally:
            for answers in self._hosts.dismiss():
                with suppress(StoppedError):
                    self._take_in(answers)
        for remark in self._in_doubt or ():
            if not isinstance(remark.note, Bound):  # values are priced anew, so they can do no harm
                with suppress(StoppedError):
                    self._note(remark)
        return Ending(self._memory.loads(), stop)

    def _solve(self) -> None:
        hosts = self._hosts
        self._launch(dict.fromkeys(hosts.addresses, Past()))
        while True:
            while hosts.lost:
                self._recover()
            polled = hosts.call("poll", self._allowance.hand_over(), self._memory.picks.ends())
            reports = self._take_in(polled)
            if not hosts.lost and self._review(reports):
                return

    def _review(self, reports: Mapping[int, Report]) -> bool:
        """Act on a report from every host. Returns whether the run is over."""
        self._check_routes(reports)
        floor = min(report.floor for report in reports.values())
        replaying = [agent for report in reports.values() for agent in report.replaying]
        if not replaying:
            cleared, self._in_doubt = self._in_doubt or [], None
            for remark in cleared:
                self._note(remark)
            self._witness.settled(floor)
        if any(report.wanted for report in reports.values()):
            recalled = self._take_in(self._hosts.call("recall"))
            if not self._hosts.lost:
                self._allowance.share_out(recalled, {n: r.wanted for n, r in recalled.items()})
            return False
        if floor < math.inf:  # an agent is active, or a message is between hosts
            return False
        waiting = sorted(agent for report in reports.values() for agent in report.unfinished)
        if waiting and (any(self._hosts.call("release_lone").values()) or self._hosts.lost):
            return False
        if replaying:
            raise diverged(self._job.agents[replaying[0]])
        if waiting and not self._hush():
            raise stalled([self._job.agents[agent] for agent in waiting])
        return not waiting

    def _hush(self) -> bool:
        """Tell the agents that wait for it that traffic has stopped. False if none does."""
        listeners = self._hosts.call("listeners")
        if self._hosts.lost:  # they are asked again once the lost are back
            return True
        if self._terms.recover:
            self._memory.hush(listeners)
        self._hosts.call("hush", self._memory.now)
        return any(listeners.values())

    def _check_routes(self, reports: Mapping[int, Report]) -> None:
        failures = [item for report in reports.values() for item in report.unreachable.items()]
        self._failed_polls = self._failed_polls + 1 if failures else 0
        if self._failed_polls >= _UNREACHABLE_POLLS:
            address, cause = self._hosts.addresses[failures[0][0]], failures[0][1]
            raise StoppedError(
                "failure", f"a message could not reach the worker {address}: {cause}"
            )

    def _launch(self, pasts: Mapping[int, Past]) -> None:
        terms, hosts = self._terms, self._hosts
        hosts.install({n: Share(terms, self._briefs[n], self._lives, pasts[n]) for n in pasts})
        if not hosts.lost:
            hosts.call("resume", hosts.addresses, self._memory.now)
            self._allowance.share_out(hosts.addresses, {})

    def _recover(self) -> None:
        """Rebuild the lost hosts on other workers. If more are lost meanwhile, call it again."""
        hosts, lost = self._hosts, self._hosts.lost
        if not (self._terms.recover and hosts.workers):
            raise StoppedError("failure", self._obituary(hosts.addresses[lost[0]]))
        for number in lost:
            self._lives[number] += 1
            self._vacate(hosts.addresses[number])
        living = self._take_in(hosts.call("mourn", {n: self._lives[n] for n in lost}))
        if hosts.lost != lost or not hosts.workers:
            return
        self._in_doubt, pasts = self._in_doubt or [], {}
        for number in lost:
            agents = [brief.id for brief in self._briefs[number]]
            pasts[number] = self._memory.past(number, agents, living)
            for remark in self._memory.remarks(agents, living.values()):
                self._note(remark)
            crowds = Counter(hosts.addresses.values())
            hosts.addresses[number] = min(hosts.workers, key=crowds.__getitem__)
        self._launch(pasts)

    def _obituary(self, address: str) -> str:
        there = [number for number, at in self._hosts.addresses.items() if at == address]
        names = [self._job.agents[brief.id] for number in there for brief in self._briefs[number]]
        more = f" and {len(names) - _NAMED_AGENTS:,} more" * (len(names) > _NAMED_AGENTS)
        held = ", ".join(names[:_NAMED_AGENTS]) + more
        advice = "--recover would rebuild them on the other workers"
        advice = advice if self._hosts.workers else "No other worker is left"
        return f"the worker {address} was lost, and with it {held}. {advice}"

    def _take_in(self, answers: Mapping[int, Any]) -> dict[int, Report]:
        reports = {n: answer for n, answer in answers.items() if isinstance(answer, Report)}
        readings: list[Reading] = []
        for report in reports.values():
            self._memory.take_in(report)
            self._allowance.spent += report.spent
            readings += report.readings
        readings.sort(key=lambda reading: reading[0].stamp)
        for output, details in readings:
            if not isinstance(output, Remark):
                self._witness.message(output, details)
            elif self._in_doubt is None:
                self._note(output)
            else:
                self._in_doubt.append(output)
        for report in reports.values():
            if report.stop:
                raise report.stop
            self._job.budget.check_memory(_BYTES_A_PICK * sum(len(t[2]) for t in report.picks))
        return reports

    def _note(self, remark: Remark) -> None:
        try:
            self._witness.note(remark)
        except (ProtocolError, TypeError) as error:
            name = self._job.agents[remark.stamp.agent]
            raise StoppedError("failure", f"agent {name} failed: {error}") from None
