"""What the agents answer beside the best solution: the next best ones, and each value's best total.

Both need exact costs below every bucket, from an exact pass or from the tuples that a probe kept.
`listing.py` then lists solutions, and `marginals.py` passes totals down. `dcte` and `dpop` call
them after their pass (`exact.py`), and `auto` in iterations of their own (`auto/answering.py`).
"""
