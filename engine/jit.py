"""How the engine is compiled, and where the compiled code is kept."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import config as _config

F = TypeVar("F", bound=Callable[..., Any])

config: Any = _config
njit: Any = numba.njit  # its stubs lack some of the options used here


def _cache_dir() -> str:
    # numba checks only the file that defines a kernel, so it would go on using old code after a
    # change to a function called from another file. One folder for each state of the source.
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
    return str(Path(root) / "wattsweep" / digest.hexdigest()[:16])


_CACHE_DIR = _cache_dir()


def _cached(function: F, **options: Any) -> F:
    users_own, config.CACHE_DIR = config.CACHE_DIR, _CACHE_DIR
    try:
        return cast(F, njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    finally:
        config.CACHE_DIR = users_own


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk.

    Call it with one signature only: workers that compile two at once can mix up numba's index.
    """
    return _cached(function, _nrt=True)


def lean_kernel(function: F) -> F:
    """A `kernel` that allocates nothing, and so can skip reference counting on its arrays."""
    return _cached(function, _nrt=False)


def inline(function: F) -> F:
    """Compile a function into each kernel that calls it. It must allocate nothing."""
    return cast(F, njit(forceinline=True, error_model="numpy", _nrt=False)(function))


def template(function: F) -> F:
    """Paste a function into its caller before typing, so that it can take compiled functions."""
    return cast(F, njit(inline="always")(function))
