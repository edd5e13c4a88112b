"""Maximum gain message (Maheswaran, Pearce and Tambe, 2004), and the exchange of gains."""

from collections.abc import Mapping

from dcte.plugin import (
    Agent,
    Message,
    Names,
    Packed,
    Steps,
    View,
    exchange_about,
    local_search,
    pack,
    register,
    shown_gain,
    unpack,
)


class Gain(Message, lossy=True):
    """By how much each of the sender's variables could improve the total, if it could."""

    gains: dict[int, Packed | float]

    def body(self, names: Names) -> dict[str, object]:
        gains = self.gains.items()
        return {"gains": {names.variable(x): shown_gain(names, _read(gain)) for x, gain in gains}}


def _read(gain: Packed | float) -> float:
    return unpack(gain) if isinstance(gain, tuple) else gain


def exchange_gains(view: View, own: Mapping[int, float]) -> Steps[dict[int, float]]:
    """The positive gains of the agent's variables and of their neighbours."""
    gains = {x: gain for x, gain in own.items() if gain > 0}
    packed = {x: pack(gain) if isinstance(gain, int) else gain for x, gain in gains.items()}

    def write(variables: tuple[int, ...]) -> Gain:
        return Gain(gains={x: packed[x] for x in variables if x in packed})

    for message in (yield from exchange_about(view, Gain, write)).values():
        for x, gain in message.gains.items():
            gains[x] = _read(gain)
    return gains


def wins(view: View, gains: Mapping[int, float], x: int, partner: int | None = None) -> bool:
    """Whether x gains more than each neighbour but `partner`. Ties go to the lower index."""
    if x not in gains:
        return False
    claim = gains[x], -x
    return all(claim > (gains[y], -y) for y in view.adjacent[x] if y in gains and y != partner)


@register("mgm", tree=None, whole_rules=True)
def mgm(agent: Agent) -> Steps[None]:
    view = View(agent)

    def step() -> Steps[None]:
        best = {x: view.best(x) for x in agent.variables}
        gains = yield from exchange_gains(view, {x: gain for x, (gain, _) in best.items()})
        for x, (_, values) in best.items():
            if wins(view, gains, x):
                view.move(x, agent.random.choice(values))

    return local_search(view, step)
