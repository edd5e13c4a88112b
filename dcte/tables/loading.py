"""A released import path. The kernels are loaded by `dcte.tables.kernels.cache`."""

from dcte.tables.kernels.cache import warm_up

__all__ = ["warm_up"]
