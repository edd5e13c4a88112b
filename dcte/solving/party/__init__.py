"""One party's run: its own agent alone, in its own process, with no observer of the whole problem.

`part.py` says what a part is, and cuts a problem into parts. `exchange.py` counts, logs and carries
the party's messages. `agreement.py` settles by messages what the simulator tells agents for free,
and `briefing.py` makes the brief. `tally.py` adds up what solutions cost. `run.py` drives the agent
to a result.
"""
