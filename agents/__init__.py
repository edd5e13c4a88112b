"""The runtime: it carries the agents' messages on a simulated clock, and counts them.

An `Actor` wraps one agent's `Machine` with its queue and its clocks, and timestamps its outputs
(`envelope`). An `AgentPool` runs each actor as an asyncio task. An *engine* is given a `Job`, and
delivers the envelopes when the `Network` says that they arrive: `local` in this process, `faults/`
with loss and crashes, and `dask/` on a cluster.
"""
