"""A released import path. The limits of a run are in `dcte.common.limits`."""

from dcte.common.limits import StoppedError

__all__ = ["StoppedError"]
