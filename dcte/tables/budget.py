"""A public import path, kept for compatibility. The limits of a run are in `dcte.common.limits`."""

from dcte.common.limits import StoppedError

__all__ = ["StoppedError"]
