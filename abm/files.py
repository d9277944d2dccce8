"""Writing files so that a crash never leaves half of one."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from abm.errors import InputError


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which takes the place of `path` once it is whole."""
    scratch = path.with_name(f".{secrets.token_hex(4)}.{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def writable_folder(path: str | os.PathLike[str]) -> Path:
    """Make the folder if need be, and find out now, before any work, whether it can be written to."""
    if not isinstance(path, str | os.PathLike) or path == "":
        raise InputError(f"expected the path of a folder to write to, not {path!r}")
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else (error.strerror or str(error)).lower()
        raise InputError(f"cannot write to {folder}: {cause}; choose another folder") from None
    return folder
