"""Picks messages by agent, edge, type and iteration."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dcte.common.errors import InputError, did_you_mean
from dcte.common.files import StrPath
from dcte.logs.reader import Log, warn
from dcte.model.events import FaultLine, LoggedMessage


@dataclass(frozen=True)
class Selection:
    """A message must meet every condition that is set."""

    sender: str | None = None
    receiver: str | None = None
    agent: str | None = None  # at either end
    edge: tuple[str, str] | None = None  # in either direction
    types: Sequence[str] = ()
    iterations: Sequence[int] = ()
    lost: bool = False
    resent: bool = False

    def check_agents(self, logs: Sequence[Log]) -> None:
        known = {agent for log in logs for agent in log.start.agents}
        for name in (self.sender, self.receiver, self.agent, *(self.edge or ())):
            if name is not None and name not in known:
                hint = did_you_mean(name, sorted(known))
                raise InputError(f"unknown agent '{name}'{hint}", logs[0].path)

    def messages(self, log: Log) -> Iterator[LoggedMessage]:
        return (step for step in self.steps(log) if isinstance(step, dict))

    def steps(self, log: Log) -> Iterator[LoggedMessage | FaultLine]:
        """A crash or a recovery counts as a type, and is picked by any filter on its agent."""
        wanted_types = {name.casefold() for name in self.types}
        seen_types: dict[str, None] = {}
        takes_all = self == Selection()
        for step in log.steps():
            kind = step["type"] if isinstance(step, dict) else step.event
            seen_types[kind] = None
            if takes_all or (
                (not wanted_types or kind.casefold() in wanted_types)
                and (self._takes(step) if isinstance(step, dict) else self._takes_fault(step))
            ):
                yield step
        # Plug-ins have types of their own, so a misspelt one shows only at the end.
        for name in self.types:
            if name.casefold() not in {seen.casefold() for seen in seen_types}:
                known = ", ".join(seen_types) or "none"
                warn(f"{log.path}: no message has type '{name}' (the log's types: {known})")

    def _takes_fault(self, fault: FaultLine) -> bool:
        named = {self.sender, self.receiver, self.agent, *(self.edge or ())} - {None}
        of_messages = self.iterations or self.lost or self.resent
        return not of_messages and (not named or fault.agent in named)

    def _takes(self, message: LoggedMessage) -> bool:
        sender, receiver = message["from"], message["to"]
        return (
            (not self.iterations or message["iteration"] in self.iterations)
            and (not self.lost or message.get("lost", False))
            and (not self.resent or message.get("resent", False))
            and self.sender in (None, sender)
            and self.receiver in (None, receiver)
            and self.agent in (None, sender, receiver)
            and (self.edge is None or {*self.edge} == {sender, receiver})
        )


def read_messages(
    path: StrPath,
    *,
    sender: str | None = None,
    receiver: str | None = None,
    type: str | None = None,
    iteration: int | None = None,
) -> Iterator[LoggedMessage]:
    """A log's messages in order, as dictionaries, read as they are needed."""
    log = Log(path)
    selection = Selection(
        sender,
        receiver,
        types=() if type is None else (type,),
        iterations=() if iteration is None else (iteration,),
    )
    selection.check_agents([log])
    return selection.messages(log)
