"""A protocol on the constraint graph, as a user of the release wrote it."""

from dcte.plugin import Message, Params, View, exchange, local_search, register


class Settings(Params):
    p: float = 0.7


class Gain(Message):
    gain: float


@register("bold", tree=None, params=Settings, whole_rules=True, rounds=8)
def bold(agent):
    view, rules = View(agent), agent.rules
    assert (rules.r, rules.seed, rules.rounds, rules.agents, rules.grain) == (None, 5, 8, 3, 1)
    assert len(agent.brief.neighbourhood.numbers) == len(agent.constraints)

    def step():
        (x,) = agent.variables
        gain, values = view.best(x)
        heard = yield from exchange(agent, Gain(gain=gain))
        agent.calculator.budget.check()
        leads = all(gain >= other.gain for other in heard.values())
        if values and leads and agent.random.random() < agent.params.p:
            view.move(x, agent.random.choice(values))

    yield from local_search(view, step)
