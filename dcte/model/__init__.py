"""Plain data: the problem as the user gave it, the options of a run, and what is stored of it.

A `Problem` has variables, constraints (cost tables) and rules (such as `count`), all in the user's
names and units. `totals` puts a rule in whole numbers, and `lowering` turns it into small tables,
by way of `automata`. `options` declares each option, and `registry` names each algorithm. `result`
and `events` are the stored formats of a result and of a log's lines.
"""
