"""Seeded random problems of the field's families.

`families` declares each with its parameters, `sizes` refuses what cannot be made, and `builders`
draws the problem into a `draft`, on a graph from `graphs`. The families that are stated with rules
are drawn in `allocation`.
"""

from dcte.generators.families import FAMILIES, generate

__all__ = ["FAMILIES", "generate"]
