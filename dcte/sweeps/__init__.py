"""Experiments: many runs, with their tables and plots.

`reader` turns an experiment file into an `Experiment`, a list of runs. `sweep` hands those that the
`journal` lacks to a pool (`pools`), where a `runner` makes each in a `child` process. Then
`groups`, `tables` and `plots` are made from the journal alone, so a sweep can be resumed.
"""
