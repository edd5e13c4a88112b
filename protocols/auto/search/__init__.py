"""`auto`'s search for solutions, in which agents send values and never constraints.

`searcher` decides when to search. `descent` is a few greedy sweeps. Then comes population
annealing: many complete assignments, the `walkers`, are moved side by side. The root leads it
(`annealing`, `cooling`, `sizing`), and every agent carries out its orders (`team`).
"""
