"""The numbers that kernels share with their callers.

A caller must never import a module of kernels: that would compile it there and then, with no cache.
"""

# annealing.py
MOST_CANDIDATES = 256  # of a larger domain, a move weighs only so many values
PRICING, STILL, MOVING, JOINING = range(4)  # what a step does
ENTRY_HEAD = 9  # the fields of a variable's entry
NOT_HELD, FIRST_HELD, FURTHER_HELD = range(3)  # whether the agent holds a total's rule
HEAT, GUIDANCE, EASING, STRICTNESS = range(4)  # the columns of a walker's style

# prices.py
DEAD = 2**60  # the cost of what is forbidden or removed. No sum of other costs comes near it.
DUAL_GIVEN, DUAL_COLUMNS = 5, 10  # of `duals`: the caller fills in the first ones

# line.py
LISTED, LINEAR, INSIDE, OUTSIDE = range(4)  # the kinds of gauge
WORD_BITS = 62  # of a key
