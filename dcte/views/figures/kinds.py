"""The kinds of file that a figure is written as."""

from pathlib import Path

from dcte.common.errors import InputError
from dcte.common.files import StrPath

KINDS = ("svg", "pdf", "png")
_OTHER_PICTURES = ("jpg", "jpeg", "gif", "webp", "bmp", "tif", "tiff", "eps", "ps", "svgz", "pgf")


def figure_kind(path: StrPath) -> str | None:
    """The kind that the name asks for, or None if it is no picture's."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix in _OTHER_PICTURES:
        raise unknown_kind(path)
    return suffix if suffix in KINDS else None


def unknown_kind(path: StrPath | None) -> InputError:
    return InputError("a figure's name must end in .svg, .pdf or .png", path)
