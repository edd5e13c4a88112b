"""One agent as a state machine: messages go in, and messages and notes come out.

Links are first in, first out. A message that arrives before the protocol asks for it waits in
the mailbox, so a neighbour may run a phase ahead.

The only non-determinism is a *pick*: whose messages end a wait that any of several senders can end.
A machine that is given the same messages and picks replays its run exactly, as after a crash.
"""

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable
from itertools import filterfalse
from typing import Any

from dcte.common.limits import Budget
from dcte.protocols.agent import NO_TREE, Agent, Brief, RunSettings
from dcte.protocols.algorithm import Algorithm
from dcte.protocols.effects import Chosen, Gather, Kinds, Listen, Output, Steps
from dcte.protocols.formation.erp import form_tree
from dcte.protocols.messages import Message
from dcte.tables.calculator import domain_sizes

Pick = tuple[int, ...]  # the senders of the messages that ended one wait, in order


class Mailbox:
    """First in, first out for each sender. Most senders have one message waiting, or none."""

    __slots__ = ("_later", "heads")

    def __init__(self) -> None:
        self.heads: dict[int, Message] = {}  # each sender's next
        self._later: dict[int, deque[Message]] = {}

    def put(self, sender: int, message: Message) -> None:
        if sender not in self.heads:
            self.heads[sender] = message
        elif sender in self._later:
            self._later[sender].append(message)
        else:
            self._later[sender] = deque([message])

    def take(self, senders: Collection[int]) -> dict[int, Message]:
        """The next message of each, who must have one."""
        heads, later = self.heads, self._later
        taken = {sender: heads.pop(sender) for sender in senders}
        if later:
            for sender in filter(later.__contains__, taken):
                heads[sender] = later[sender].popleft()
                if not later[sender]:
                    del later[sender]
        return taken

    def first(self, kinds: Kinds) -> int | None:
        """The sender that has waited longest with a message of these kinds."""
        for sender, message in self.heads.items():
            if isinstance(message, kinds):
                return sender
        return None

    def count(self, sender: int) -> int:
        return (sender in self.heads) + len(self._later.get(sender, ()))

    def clear(self) -> None:
        self.heads.clear()
        self._later.clear()


class ProtocolError(Exception):
    """An agent broke its protocol's rules."""


def _whole_run(agent: Agent, algorithm: Algorithm) -> Steps[None]:
    if agent.settings.formation == NO_TREE and not algorithm.rule_parts:
        agent.sizes |= domain_sizes(agent.constraints)
        agent.chi = tuple(sorted(agent.sizes))
        agent.calculator.arrange(agent.chi)
        agent.functions = [agent.calculator.aligned(table) for table in agent.functions]
    elif not algorithm.forms_tree:
        yield from form_tree(agent)
    if (steps := algorithm.protocol(agent)) is None:
        raise ProtocolError("a protocol must be a generator: is a `yield from` missing?")
    yield from steps


class Machine:
    """Steps one agent's protocol. The caller puts each message in `mail`, removes its sender from
    `missing`, and calls `advance` once no more than `spare` senders are missing."""

    __slots__ = (
        "_picked", "_quiet", "_script", "_steps", "_wait", "agent", "finished", "mail", "missing",
        "spare",
    )  # fmt: skip

    def __init__(
        self, brief: Brief, settings: RunSettings, algorithm: Algorithm, budget: Budget
    ) -> None:
        self.agent = Agent(brief, settings, budget)
        self.finished = False
        self.mail = Mailbox()
        self.missing: set[int] = set()
        self.spare = 0
        self._steps = _whole_run(self.agent, algorithm)
        self._wait: Gather | Listen | None = None
        self._quiet = False
        self._script: deque[Pick] | None = None
        self._picked: Callable[[Pick], None] | None = None

    def replay(self, script: Iterable[Pick], picked: Callable[[Pick], None]) -> None:
        """Replay the picks in `script`, made before a crash, and pass each new one to `picked`."""
        self._script, self._picked = deque(script), picked

    def accept_quiescence(self) -> bool:
        """Traffic has stopped. Returns whether the protocol was waiting to hear that."""
        self._quiet = isinstance(self._wait, Listen) and self._wait.until_quiet
        return self._quiet

    def advance(self) -> Output | None:
        """Run to the next output. None means that it has finished, or needs a message."""
        while not self.finished:
            received = [self._collect(self._wait) if self._wait else None]
            if self._wait:
                return None
            try:
                # Popped, so that no reference to a large message outlives its use.
                effect = self._steps.send(received.pop())
            except StopIteration:
                self.finished = True
                return None
            if isinstance(effect, Gather):
                heads = self.mail.heads
                due = filterfalse(heads.__contains__, effect.senders) if heads else effect.senders
                self.missing = set(due)
                self.spare = effect.spare
            elif isinstance(effect, Listen):
                self.spare = -effect.batch
            else:
                if isinstance(effect, Chosen):
                    self.agent.chosen = effect.values
                return effect
            self._wait = effect
        return None

    def _collect(self, wait: Gather | Listen) -> Any:
        """What ends the present wait, if it has come."""
        if isinstance(wait, Listen) or wait.spare:
            pairs = self._follow(self._script) if self._script else self._pick(wait)
            if pairs is None:
                return None
            received = pairs if isinstance(wait, Listen) and wait.batch else dict(pairs)
            messages: Iterable[Any] = [message for _, message in pairs]
        elif self.missing:
            return None
        else:
            received = self.mail.take(wait.senders)
            messages = received.values()
        for kind in set(map(type, messages)):
            if kind is not wait.kind and not issubclass(kind, wait.kind):
                raise ProtocolError(f"it was sent {kind.__name__} out of turn")
        self._wait, self._quiet = None, False
        self.missing.clear()
        return received

    def _pick(self, wait: Gather | Listen) -> list[tuple[int, Any]] | None:
        mail, pairs = self.mail, []
        if isinstance(wait, Gather):
            if len(self.missing) > wait.spare:
                return None
            pairs = list(mail.take([s for s in wait.senders if s not in self.missing]).items())
        else:
            while (wait.batch or not pairs) and (sender := mail.first(wait.kind)) is not None:
                pairs += mail.take((sender,)).items()
            if not (pairs or self._quiet):
                return None
        if self._picked:
            self._picked(tuple([sender for sender, _ in pairs]))
        return pairs

    def _follow(self, script: deque[Pick]) -> list[tuple[int, Any]] | None:
        if any(self.mail.count(sender) < due for sender, due in Counter(script[0]).items()):
            return None
        return [(sender, self.mail.take((sender,))[sender]) for sender in script.popleft()]

    def close(self) -> None:
        """Let go of the protocol's tables."""
        self._steps.close()
        self.mail.clear()
