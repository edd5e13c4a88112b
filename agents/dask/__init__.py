"""The Dask engine.

A *host* is the part of a run that lives on one worker, and the *command* is the user's process,
which coordinates the hosts. A host's *life* is its incarnation: how often it has been rebuilt.
`launch` connects and shares the agents out. Each `Host` runs its agents in an `AgentPool`, and its
`Outbox` sends their messages straight to other hosts by `routes`. The command's `engine` polls the
hosts for what to meter, detects the end, and rebuilds lost hosts from what `recovery` remembers.
"""
