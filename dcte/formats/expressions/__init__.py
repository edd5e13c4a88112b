"""Expressions in problem files: reading, checking and tabulating them."""
