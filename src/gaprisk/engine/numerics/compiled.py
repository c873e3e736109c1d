"""How the engine compiles with numba, and where the compiled code is kept.

numba's own cache misses changes to a callee in another file and fails on a read-only install. So the
cache lives in a writable folder that is named after the engine's source.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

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


def _compile(function: Function, **options: Any) -> Function:
    folder = cache_folder()
    if folder is None:
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))
    # numba reads the folder while decorating. Put the setting back for the host program's own kernels.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    finally:
        numba.config.CACHE_DIR = before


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
