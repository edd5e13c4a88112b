"""`auto`'s search for solutions. Agents send values, beliefs and totals, and never constraints.

`searcher` decides what to search with. It opens with a pass of beliefs (`propagation`) or greedy
sweeps: `descent`, or `breakout` where there are rules. Then comes annealing: many complete
assignments, the `walkers`, are moved side by side, on the arrays of `slots`. The first agent leads
(`annealing`, `cooling`, `sizing`), and every agent carries out its orders (`team`). Beside rules,
hard constraints have weights (`weighting`). `appraisal` prices a solution, and keeps the best.
Under `--private`, `private` searches instead, on the `quotes` of the constraints' owners.
"""
