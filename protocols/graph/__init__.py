"""What protocols on the constraint graph share.

A `View` holds the values that an agent knows, and what its own choices would cost. `rounds` runs
synchronous rounds. Afterwards `best_round` finds the best of them, along a tree from `spanning`.
"""
