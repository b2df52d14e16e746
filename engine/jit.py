"""How the engine is compiled, and where the compiled code is kept."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import config as _config

F = TypeVar("F", bound=Callable[..., Any])

config: Any = _config
njit: Any = numba.njit  # its stubs lack some of the options used here

# Only kernels call these. A way in from Python would take most of their time to compile.
_INTERNAL = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (.*)", re.MULTILINE)


def _imported_files(path: Path, source: str) -> Iterator[Path]:
    for dots, module, names in _RELATIVE_IMPORT.findall(source):
        base = path.parents[len(dots) - 1].joinpath(*filter(None, module.split(".")))
        yield base.with_suffix(".py")
        yield from (base / f"{name}.py" for name in re.findall(r"\w+", names))


@cache
def _source_and_imports(path: Path) -> tuple[str, list[Path]]:
    source = path.read_text(encoding="utf-8")
    return source, [file for file in _imported_files(path, source) if file.is_file()]


@cache
def cache_dir(path: Path) -> str:
    """A folder for each state of a module and of all that it imports from the engine.

    numba checks only the file that defines a kernel, so it would go on using old code after a
    change to a function called from another file.
    """
    files, digest = [path], hashlib.sha256()
    for file in files:
        source, imports = _source_and_imports(file)
        digest.update(source.encode())
        files += [other for other in dict.fromkeys(imports) if other not in files]
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
    return str(Path(root) / "wattsweep" / digest.hexdigest()[:16])


def _cached(function: F, **options: Any) -> F:
    users_own, config.CACHE_DIR = config.CACHE_DIR, cache_dir(Path(function.__code__.co_filename))
    try:
        return cast(
            F,
            njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
                function
            ),
        )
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
    return cast(F, njit(forceinline=True, **_INTERNAL)(function))


def subroutine(function: F) -> F:
    """As `inline`, but one copy serves all its callers. For code that is long, or seldom run."""
    return cast(F, njit(**_INTERNAL)(function))


def template(function: F) -> F:
    """Paste a function into its caller before typing, so that it can take compiled functions."""
    return cast(F, njit(inline="always")(function))
