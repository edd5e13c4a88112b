"""Kernels: the inner loops that Numba compiles, in one module for each job.

Importing any of those modules imports Numba, which takes longer than solving an easy problem. So
callers ask `cache.kernels(name, budget)` for one only when the work is large. `jit.py` has what the
loops are written with, and `fields.py` the numbers that they share with their callers. A new module
needs a line in `cache.MODULES`.
"""
