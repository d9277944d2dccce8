"""A file's bytes, from inside whatever compression and archives it comes in."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from abm import checks
from abm.errors import InputError

GLIMPSE = 2**20
_MEMORY_PER_BYTE = 8
_CHUNK = 2**22
_ENOUGH_TO_EXTRAPOLATE = 2**25
_DEEPEST = 4
_CUT_SHORT = "the {} archive is cut short (truncated){}: download or copy it again"
_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_SIDE_FILE = re.compile(
    r"(^|/)(\.[^/.]|__MACOSX|readme|licen[cs]e|meta\.|ent\.|rel\.)|\.(html?|md|pdf|png|bib)$", re.IGNORECASE
)
_GRAPH_SUFFIXES = (".gml", ".graphml", ".gexf", ".net", ".mtx", ".edges")


def load(path: Path, member: str | None, notes: list[str], glimpse: bool = False) -> bytes:
    """With `glimpse`, it may stop after the first GLIMPSE bytes. NumPy's archives are left packed."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            data = file.read(GLIMPSE)
            if not glimpse or _wrapping(data):
                data = _drain(file, lambda _: size, data)
    except FileNotFoundError:
        raise
    except OSError as error:
        cause = "it is a folder: name a file in it" if path.is_dir() else error.strerror
        raise InputError(f"cannot be read: {cause}") from None
    for _ in range(_DEEPEST):
        kind = _wrapping(data)
        with _reporting_damage(kind):
            if kind is None or (kind == "zip" and _holds_arrays(data)):
                if member is not None:
                    raise InputError("member= names a file in a zip or tar archive, but this is neither")
                return data
            if kind in _COMPRESSIONS:
                data = _decompress(data, kind, glimpse)
                notes.append(f"unpacked from {kind}")
            else:
                name, data = (_unzip if kind == "zip" else _untar)(data, member)
                notes.append(f"took {name!r} from the {kind} archive")
                member = None
    raise InputError(f"archives are nested {_DEEPEST} deep or more, which is the limit: unpack it first")


def check_size(n_bytes: float) -> None:
    checks.fits_in_memory(
        f"reading some {n_bytes / 1e6:,.0f} MB, unpacked,", _MEMORY_PER_BYTE * n_bytes, "use a smaller file"
    )


def _wrapping(data: bytes) -> str | None:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    if data[257:263] == b"ustar\0" or data[257:265] == b"ustar  \0":
        return "tar"
    return next((kind for kind, (magic, _) in _COMPRESSIONS.items() if re.match(magic, data)), None)


@contextmanager
def _reporting_damage(kind: str | None) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except EOFError:
        raise InputError(_CUT_SHORT.format(kind, "")) from None
    except (OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError):
        raise InputError(_CUT_SHORT.format(kind, " or damaged")) from None
    except RuntimeError:
        raise InputError(
            f"the {kind} archive has a password or a rare compression: unpack it first"
        ) from None


def _drain(stream: Any, estimate: Callable[[int], float], start: bytes = b"") -> bytes:
    """Read to the end, as long as the whole, estimated from the bytes so far, will fit in memory."""
    chunks, size = [start], len(start)
    while True:
        check_size(max(size, estimate(size)))
        if not (chunk := stream.read(_CHUNK)):
            return b"".join(chunks)
        chunks.append(chunk)
        size += len(chunk)


class _Trickle(io.BytesIO):
    """Gives a decompressor little at a time, so that `tell` says how far it really is."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._portion = max(64, len(data) // 4096)

    def read(self, size: int | None = -1) -> bytes:
        return super().read(min(size, self._portion) if size else size)


def _decompress(data: bytes, kind: str, glimpse: bool) -> bytes:
    packed = _Trickle(data)
    with _COMPRESSIONS[kind][1](packed) as stream:
        start = stream.read(GLIMPSE)
        if glimpse and not _wrapping(start):
            return start
        return _drain(stream, lambda n: n * len(data) / packed.tell() * (n >= _ENOUGH_TO_EXTRAPOLATE), start)


def _holds_arrays(data: bytes) -> bool:
    names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    return bool(names) and all(name.endswith(".npy") for name in names)


def _unzip(data: bytes, member: str | None) -> tuple[str, bytes]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    files = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
    if "[Content_Types].xml" in files or "mimetype" in files:
        raise InputError("this is a spreadsheet or an office document: save the table as CSV")
    entry = files[_choose(list(files), member)]
    return entry.filename, _drain(archive.open(entry), lambda _: entry.file_size)


def _untar(data: bytes, member: str | None) -> tuple[str, bytes]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = {entry.name: entry for entry in archive if entry.isfile()}
        entry = files[_choose(list(files), member)]
        return entry.name, _drain(archive.extractfile(entry), lambda _: entry.size)


def _choose(names: list[str], member: str | None) -> str:
    if not names:
        raise InputError("the archive is empty")
    if member is not None:
        matches = [name for name in names if PurePosixPath(name).name == member]
        return matches[0] if len(matches) == 1 else checks.choice("member", member, names)
    likely = [name for name in names if not _SIDE_FILE.search(name)] or names
    graphs = [name for name in likely if name.lower().endswith(_GRAPH_SUFFIXES)]
    if len(graphs) == 1:  # A text file of the same name describes it.
        likely = [name for name in likely if name != graphs[0].rpartition(".")[0] + ".txt"]
    if len(likely) > 1:
        listed = ", ".join(map(repr, likely[:6])) + ", ..." * (len(likely) > 6)
        raise InputError(f'the archive holds several files ({listed}): choose one, as member="{likely[0]}"')
    return likely[0]
