"""A public import path, kept for compatibility. `dcte.tables.kernels.cache` loads the kernels."""

from dcte.tables.kernels.cache import warm_up

__all__ = ["warm_up"]
