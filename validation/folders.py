"""A folder of output: found fit before the work, and written all at once."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from abm.errors import InputError
from abm.files import atomic, writable_folder

FILES = ("result.nc", "table.csv", "figure.png", "figure.pdf", "report.html")


def free_folder(path: str | os.PathLike[str], names: Iterable[str], overwrite: bool) -> Path:
    """The folder, if files of these names can be written there without harm."""
    folder = writable_folder(path)
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder, so it cannot be written: choose another folder")
        if os.path.lexists(folder / name) and not overwrite:
            raise InputError(
                f"{folder} already holds other results ({name}): choose another, or give overwrite=True"
            )
    return folder


def write_together(folder: Path, files: Mapping[str, bytes | Callable[[Path], None]]) -> None:
    """Each is its content, or a function that writes it. None takes its place until all are whole, and
    then they do so in order."""
    with ExitStack() as stack:
        for name, content in reversed(list(files.items())):
            for remnant in folder.glob(f".{'[0-9a-f]' * 8}.{name}"):  # of a writer that was killed
                remnant.unlink(missing_ok=True)
            scratch = stack.enter_context(atomic(folder / name))
            if isinstance(content, bytes):
                scratch.write_bytes(content)
            else:
                content(scratch)
