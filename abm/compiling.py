"""Numba compilation with a cache that neither goes stale nor needs a writable install.

Numba's own cache watches one file, so it keeps old code when a callee in another file changes. Here each
module's cache folder is named by a hash of its source and constants, and of those of every compiled module
that it draws on.
"""

import hashlib
import inspect
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OWN_PACKAGES = ("abm", "meanfield")
_decorating = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile on first use. The GIL is released, so replicas run side by side in threads."""
    return _compiled(function, _nrt=True, forceinline=False)


def lean(function: Function) -> Function:
    """As `kernel`, for a function that makes and returns no array, and so need count no references to any."""
    return _compiled(function, _nrt=False, forceinline=False)


def inlined(function: Function) -> Function:
    """As `lean`, for a small function in a hot loop."""
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: Function, **options: Any) -> Function:
    root = _cache_root()
    options |= {"nogil": True, "cache": root is not None, "error_model": "numpy", "no_cfunc_wrapper": True}
    compile_later = numba.njit(**options)
    if root is None:
        return cast(Function, compile_later(function))
    with _decorating:
        users_setting = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))  # type: ignore[attr-defined]
        try:
            return cast(Function, compile_later(function))
        finally:
            numba.config.CACHE_DIR = users_setting  # type: ignore[attr-defined]


@cache
def _fingerprint(module_name: str) -> str:
    sources, waiting = set(), [module_name, __name__]
    while waiting:
        name = waiting.pop()
        if name in sources:
            continue
        sources.add(name)
        for value in list(vars(sys.modules[name]).values()):
            home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
            if isinstance(home, str) and home.split(".")[0] in _OWN_PACKAGES and _is_compiled(home):
                waiting.append(home)
    digest = hashlib.sha256()
    for name in sorted(sources):
        digest.update(Path(str(sys.modules[name].__file__)).read_bytes())
        # Numba freezes constants into the code, and an imported one does not say where it came from.
        for label, value in list(vars(sys.modules[name]).items()):
            if label.isupper():
                digest.update(_frozen_value(value))
    return digest.hexdigest()[:16]


def _frozen_value(value: Any) -> bytes:
    if isinstance(value, tuple):
        return b",".join(_frozen_value(item) for item in value)
    return np.asarray(value).tobytes() if isinstance(value, int | float | np.number | np.ndarray) else b""


def _is_compiled(module_name: str) -> bool:
    return not {"kernel", "lean", "inlined", "intrinsic"}.isdisjoint(vars(sys.modules[module_name]))


@cache
def _cache_root() -> Path | None:
    """The first folder that is ours alone and writable. The cache holds code, so no other will do."""
    user = os.getuid() if hasattr(os, "getuid") else None
    candidates = [
        Path(base) / "sisnet"
        for base in (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"))
        if base
    ]
    with suppress(RuntimeError):
        if Path.home().is_dir():
            candidates.append(Path.home() / ".cache" / "sisnet")
    with suppress(OSError):
        candidates.append(Path(tempfile.gettempdir()) / f"sisnet-{user}")
    for folder in candidates:
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if user is None or folder.lstat().st_uid == user:
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._waiting = [announce]

    def on_start(self, compilation: Any) -> None:
        if self._waiting and compilation.data["dispatcher"].py_func.__module__.startswith(_OWN_PACKAGES):
            self._waiting.pop()()

    def on_end(self, compilation: Any) -> None:
        pass


@contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled rather than loaded."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield
