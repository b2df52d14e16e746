"""Replace an earlier export only with a whole new one, and replace nothing else."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import UsageError


def not_ours(place: object) -> UsageError:
    return UsageError(
        f"{place} holds something that wattsweep export did not write, so it is left alone. "
        "Move it, or choose another target."
    )


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`, from which a rename stays on one file system."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".wattsweep-partial-", dir=folder) as name:
        yield Path(name)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Where to write a file or a folder that takes the place of `path` if all goes well."""
    path = path.resolve()  # A link to the export stays a link.
    with staging(path.parent) as folder:
        new, old = folder / f"new{path.suffix}", folder / "old"
        yield new
        try:
            if path.is_dir():
                os.replace(path, old)
            os.replace(new, path)
        finally:
            if old.exists() and not path.exists():
                os.replace(old, path)
