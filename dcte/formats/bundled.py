"""The scenarios that come with dcte."""

from importlib import import_module
from pathlib import Path

from dcte.common.files import StrPath


def bundled() -> dict[str, Path]:
    """Each scenario's file, by name."""
    folder = Path(import_module("dcte.scenarios").__path__[0])
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def file_or_bundled(path: StrPath) -> StrPath:
    """The bundled scenario of that name, unless there is none or a file has the name."""
    known = bundled().get(path) if isinstance(path, str) and "." not in path else None
    return path if known is None or Path(path).is_file() else known
