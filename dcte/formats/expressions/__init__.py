"""Expressions in problem files, turned into cost tables without running them as Python.

`syntax` parses one and admits a safe subset. `tabulation` fills its table block by block: by
`vectorised` on NumPy arrays where that gives the same answers, and else by the `interpreter`, one
tuple at a time. Only `trusted` runs real Python, under `--allow-python`. `functional` is XCSP's.
"""
