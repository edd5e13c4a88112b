"""Kept only so that a `Result` that 2b83973 pickled still loads.

A pickle names the module of each class. The records are in `dcte.model.result`.
"""
