"""`auto`, the default algorithm: DIMCTEf with improvements, and a search for solutions beside it.

`algorithm` is the entry. It forms the tree and runs `iterations`, each of which the root's
`schedule` plans (`plans`). An iteration may shift costs (`shifting`), and then runs a probe
(`probing`) or a pass on states (`merging`). `search/` looks for better solutions between them.
The thresholds are in `protocols/tuning.py`.
"""
