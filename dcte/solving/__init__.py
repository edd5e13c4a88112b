"""From a problem and options to a result.

`run.Run` does the steps in order: `configuration` settles the options and the algorithm, the
planner lays out the agents, `briefing` tells each its part, an engine runs them while `observer/`
watches, and `outputs` writes the files. `api`, `preview` and `explaining` are `dcte.solve`,
`dcte.plan` and `dcte.explain`.
"""
