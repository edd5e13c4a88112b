"""How `auto` bounds and proves a problem whose rules cross, with no chain and no cluster tree.

`loop` is the entry. The root's `schedule` takes turns between the search, rounds of prices
(`pricing`) and probes along a line (`line`). All add things up along the search's spanning tree.
"""
