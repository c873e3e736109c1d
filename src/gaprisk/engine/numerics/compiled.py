"""How the engine compiles with numba, and where the compiled code is kept.

numba's own cache misses changes to a callee in another file and fails on a read-only install. So the
cache lives in a writable folder that is named after the engine's source.
"""

import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)

# Fused multiply-add is the only liberty taken: other fast-math flags break isnan or reorder sums.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled code, or None if there is none."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    roots = [os.environ.get("GAPRISK_CACHE_DIR"), user_cache_path("gaprisk")]
    if data := os.environ.get("GAPRISK_DATA_DIR"):
        roots.append(Path(data) / "cache")
    for root in filter(None, roots):
        folder = Path(root) / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _CheckedFiles:
    """numba's cache files, with a checksum. Damaged machine code would crash, or give wrong figures."""

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def save(self, key: Any, code: Any) -> None:
        # With the key, since after a failed write the index can name a file that holds another signature.
        content = dumps((key, code))
        self._files.save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        if (entry := self._files.load(key)) is None:
            return None
        digest, content = entry
        if hashlib.sha256(content).digest() != digest:
            raise ValueError("The checksum is wrong")
        stored_key, code = pickle.loads(content)
        return code if stored_key == key else None


class _Cache(FunctionCache):
    """A cache that fails costs a compilation, and nothing else."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:
            log.warning("Compiling %s again, since its cache is damaged: %r", self._name, error)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            log.warning("Cannot keep %s in %s: %r", self._name, self.cache_path, error)


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    if folder := cache_folder():
        # numba reads the folder as it makes a cache. Put the setting back for the host program's own kernels.
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        # If the disk is too full for a new folder, numba takes another, or raises this.
        with suppress(RuntimeError):
            files = _Cache(function)
            if Path(files.cache_path).is_relative_to(folder):
                dispatcher._cache = files
        numba.config.CACHE_DIR = before
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code on disk."""
    return _compile(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays. Its slices then cost nothing: they need no atomic reference counts."""
    return _compile(function, _nrt=False)


def buffer(size: int, dtype: Any = np.float64) -> Any:
    """An empty array that starts on a cache line. NumPy's own make every wide load straddle two."""
    width = np.dtype(dtype).itemsize
    room = np.empty(size + 64 // width, dtype)
    start = -room.__array_interface__["data"][0] % 64 // width
    return room[start : start + size]


def inlined(function: Function) -> Function:
    """A helper that is always folded into its caller, so that the caller's loop can be vectorised."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
