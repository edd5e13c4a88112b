"""`auto`'s search for solutions, in which agents send values and totals, and never constraints.

`searcher` decides when to search. It opens with greedy sweeps: `descent`, or `breakout` where there
are rules. Then comes annealing: many complete assignments, the `walkers`, are moved side by side,
on the arrays of `slots`. The root leads it (`annealing`, `cooling`, `sizing`), and every agent
carries out its orders (`team`). Beside rules, hard constraints have weights (`weighting`).
`appraisal` prices a solution exactly.
"""
