"""The numbers that kernels share with their callers.

A caller must never import a module of kernels: that would compile it there and then, with no cache.
"""

MOST_CANDIDATES = 256  # annealing: of a larger domain, a move weighs only so many values
