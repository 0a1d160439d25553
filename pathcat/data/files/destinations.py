"""Refuse a path that cannot or must not be written, before any work is done."""

import os
import stat
from pathlib import Path

from pathcat.errors import PathcatError

_WRITING = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_ENTERING = stat.S_IXUSR | stat.S_IXGRP | stat.S_IXOTH


def check_folder(path: Path) -> None:
    """Refuse a file whose folder is absent, cannot be entered, or cannot be written in.

    An administrator could pass a folder that is closed to everyone, but is refused as well.
    """
    target = Path(os.path.realpath(path))
    for folder in reversed(target.parents):
        if not os.path.isdir(folder):
            problem = f"the folder {str(path.parent)!r} does not exist. Create it first."
            raise _error(path, problem)
        if not os.access(folder, os.X_OK) or not folder.stat().st_mode & _ENTERING:
            raise _error(
                path,
                f"the folder {str(folder)!r} cannot be entered. Change its permissions, or choose "
                "another folder.",
            )
    if not os.access(target.parent, os.W_OK):
        raise _error(
            path,
            f"the folder {str(target.parent)!r} is read-only. Change its permissions, or choose "
            "another folder.",
        )


def check_replaceable(path: Path) -> None:
    """Refuse to replace a folder, or a read-only file, which the system would let us move aside."""
    if os.path.isdir(path):
        raise _error(path, "it is a folder. Choose another name.")
    if not os.path.exists(path):
        return
    if not os.access(path, os.W_OK) or not path.stat().st_mode & _WRITING:
        raise _error(path, "the file is read-only. Make it writable, or choose another name.")


def _error(path: Path, problem: str) -> PathcatError:
    return PathcatError(f"Cannot save {str(path)!r}: {problem}")
