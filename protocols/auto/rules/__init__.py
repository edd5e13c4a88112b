"""How `auto` bounds and proves a problem whose rules cross, with no chain and no cluster tree.

`cycles` is the entry. Each cycle runs the search, rounds of prices (`pricing`) and a probe along a
line (`line`), each larger than in the last. All use the search's spanning tree to add things up.
"""
