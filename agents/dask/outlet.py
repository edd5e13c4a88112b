"""Where the outputs of one host's agents go: to the meter, to its own agents, or to other hosts.

Under a limit on bytes, outputs wait here in order until the host has credit for them. A rebuilt
agent repeats its outputs, and each then goes only to those who lack it.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple
from zlib import crc32

from dcte.agents.dask.control import Details, Mark, Marks, Report, Share
from dcte.agents.dask.routes import Body, Carry, Route, framed, opened
from dcte.agents.envelope import Post, Remark
from dcte.common.limits import Budget, StoppedError
from dcte.protocols.wire import encode

_BYTES_A_KEPT_FRAME = 60
_START = Mark()


def diverged(agent: str) -> StoppedError:
    cause = f"agent {agent} did not act as before when it was rebuilt, so the run cannot go on"
    return StoppedError("failure", cause)


class _Parcel(NamedTuple):
    """One output, as far as it is for the agents of one host."""

    host: int
    posts: list[Post]
    frame: bytes | None  # None if the host is this one


class _Output(NamedTuple):
    first: Post | Remark
    mark: Mark
    parcels: Sequence[_Parcel] = ()
    details: Details = None
    is_kept: bool = False  # it has been sent before, to a host that was then lost


class Outlet:
    def __init__(
        self,
        host: int,
        share: Share,
        budget: Budget,
        carry: Carry,
        deliver: Callable[[list[Post]], None],
        hold: Callable[[int, int], None],
    ) -> None:
        """`hold(agent, tuples)` charges an agent for what is kept of its messages."""
        self._host, self._terms, self._budget = host, share.terms, budget
        self._deliver, self._hold = deliver, hold
        self.routes = {other: Route(other, carry) for other in share.lives if other != host}
        self.credit = math.inf if self._terms.rules.max_bytes is None else 0
        self._report = Report()
        self._waiting: deque[_Output] = deque()
        self._lately_sent = math.inf  # the earliest arrival that a poll of its host may have missed
        self._checksums: dict[int, int] = {}
        self._metered, self._heard = share.past.metered, dict(share.past.heard)
        self._due = dict(share.past.furthest)  # the marks that rebuilt agents have yet to reach

    @property
    def unreported(self) -> int:
        return len(self._report.readings)

    def post(self, untimed: Post) -> None:
        terms, message = self._terms, untimed.message
        assert message is not None
        by_host = self._by_host(terms.network.timed(untimed))
        body = Body(type(message).__module__, b"")
        if len(by_host) > 1 or self._host not in by_host:
            self._budget.check_memory(8 * untimed.size)
            body = body._replace(data=encode(message))
        mark = self._marked(untimed, (untimed.receivers, untimed.size), body.data)
        details = terms.describe(untimed, self._budget) if terms.describe else None
        parcels = [
            _Parcel(host, posts, None if host == self._host else framed(posts, mark.checksum, body))
            for host, posts in by_host.items()
        ]
        self._waiting.append(_Output(untimed, mark, parcels, details))
        self.release()

    def remark(self, remark: Remark) -> None:
        self._waiting.append(_Output(remark, self._marked(remark, remark.note)))
        self.release()

    def release(self) -> None:
        while self._waiting and self._released(self._waiting[0]):
            self._waiting.popleft()

    def report(self) -> Report:
        report, self._report = self._report, Report()
        stamps = (output.first.stamp.time for output in self._waiting)
        report.floor = min([self._lately_sent, *stamps])
        self._lately_sent = min((r.earliest() for r in self.routes.values()), default=math.inf)
        report.wanted = self._cost(self._counted(self._waiting[0])) if self._waiting else 0
        report.unreachable = {h: route.failure for h, route in self.routes.items() if route.failure}
        report.replaying = sorted(self._due)
        return report

    def cut(self, lost: Collection[int]) -> dict[int, int]:
        """Send no more to these hosts. Counts the messages kept for each of their agents."""
        kept: dict[int, int] = {}
        for host in lost:
            self.routes[host].cut()
            self._heard.pop(host, None)
            kept |= self.routes[host].kept_for
        self._waiting = deque(
            out for out in self._waiting if not (out.is_kept and out.parcels[0].host in lost)
        )
        return kept

    def resend(self, time: float) -> None:
        """Give each host that has been rebuilt all that it was ever sent, before anything new."""
        terms, again = self._terms, []
        for route in self.routes.values():
            if not route.is_cut:
                continue
            route.is_cut = False
            for posts, mark, body in opened(route.kept, self._budget if terms.describe else None):
                self._budget.check_memory(2 * len(body.data) + 1000)
                receivers = tuple(receiver for post in posts for receiver in post.receivers)
                stamp = posts[0].stamp._replace(time=max(time, posts[0].stamp.time))
                post = posts[0]._replace(stamp=stamp, receivers=receivers)
                details = terms.describe(post, self._budget) if terms.describe else None
                post = post._replace(message=None)
                posts = terms.network.timed(post)
                parcel = _Parcel(route.host, posts, framed(posts, mark.checksum, body))
                again.append(_Output(post, mark, [parcel], details, is_kept=True))
        self._waiting.extendleft(reversed(again))
        self.release()

    def _by_host(self, posts: list[Post]) -> dict[int, list[Post]]:
        homes, by_host = self._terms.homes, dict[int, list[Post]]()
        for post in posts:
            if len(post.receivers) == 1:
                by_host.setdefault(homes[post.receivers[0]], []).append(post)
                continue
            receivers: dict[int, list[int]] = {}
            for receiver in post.receivers:
                receivers.setdefault(homes[receiver], []).append(receiver)
            for host, some in receivers.items():
                by_host.setdefault(host, []).append(post._replace(receivers=tuple(some)))
        return by_host

    def _marked(self, output: Post | Remark, outline: object, data: bytes = b"") -> Mark:
        """The checksum covers all that anyone outside this host can learn of the output."""
        if not self._terms.recover:
            return _START
        _, _, agent, number = output.stamp
        checksum = crc32(repr((output.iteration, outline)).encode(), self._checksums.get(agent, 0))
        self._checksums[agent] = checksum = crc32(data, checksum)
        mark = Mark(number, checksum)
        if agent in self._due and number >= self._due[agent].number:
            if mark != self._due[agent]:
                raise diverged(self._terms.agents[agent])
            del self._due[agent]
        return mark

    def _released(self, output: _Output) -> bool:
        report, (first, mark, parcels, details, is_kept) = self._report, output
        agent = first.stamp.agent
        if isinstance(first, Remark):
            if not _covers(self._metered, first):
                report.readings.append((first, None))
        else:
            counted = self._counted(output)
            if (cost := self._cost(counted)) > self.credit:
                return False
            self.credit -= cost
            report.spent += cost
            report.readings += [(post, details) for post in counted]
        for host, posts, frame in parcels:
            if frame is None:
                self._deliver(posts)
                continue
            if self._terms.recover and not is_kept:
                self._keep(self.routes[host], posts, frame)
            if is_kept or not _covers(self._heard.get(host), first):
                arrival = min(post.arrival for post in posts)
                self._lately_sent = min(self._lately_sent, arrival)
                self.routes[host].send(frame, arrival)
        if self._terms.recover and not is_kept:
            report.marks[agent] = mark
        return True

    def _counted(self, output: _Output) -> list[Post]:
        """The posts for the meter. Of an output that it has seen, only those that travel again."""
        first, parcels = output.first, output.parcels
        resent = output.is_kept or _covers(self._metered, first)
        if resent and not output.is_kept:
            parcels = [p for p in parcels if not _covers(self._heard.get(p.host), first)]
        return [
            post._replace(message=None, aside=None, resent=resent)
            for parcel in parcels
            for post in parcel.posts
        ]

    def _cost(self, posts: list[Post]) -> int:
        if self._terms.algorithm.centralised:  # only its functions are metered
            posts = [post for post in posts if (post.type, post.purpose) == ("CF", "solving")]
        return sum(post.size * len(post.receivers) for post in posts)

    def _keep(self, route: Route, posts: list[Post], frame: bytes) -> None:
        route.kept.append(frame)
        for post in posts:
            route.kept_for.update(post.receivers)
        self._hold(posts[0].stamp.agent, posts[0].tuples)
        try:
            self._budget.check_memory(len(frame) + _BYTES_A_KEPT_FRAME)
        except StoppedError as stop:
            self._budget.stop(stop.limit, f"with the messages kept for --recover, {stop.reason}")


def _covers(marks: Marks | None, output: Post | Remark) -> bool:
    return marks is not None and output.stamp.number <= marks.get(output.stamp.agent, _START).number
