"""Cost tables, and the arithmetic that sums, filters and projects them.

A `Table` is dense (an array) or sparse (sorted `keys`). An agent does all its arithmetic through
its `Calculator`, which picks `dense` or `sparse`, keeps to the budget and counts the work. `beam`
serves the probe. Large work goes to the compiled loops in `kernels/`, and small work to NumPy.
A rule that stays whole is a `rule_table`, and `auto`'s agents are told it as `rule_parts`.
"""
