"""Seeded random problems of the field's families.

`families` declares each with its parameters, `sizes` refuses what cannot be made, and `builders`
draws the problem, on a graph from `graphs`.
"""

from dcte.generators.families import FAMILIES, generate

__all__ = ["FAMILIES", "generate"]
