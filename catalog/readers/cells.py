"""One column of a table, still as text."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute

from ..errors import CatalogError
from ..series import Integers, Mask

# pyarrow builds these functions at import, out of a type checker's sight.
compute: Any = pyarrow.compute

_SAMPLE = 2000


@dataclass(frozen=True)
class Column:
    """`number` counts from 1, and `lines` gives each cell's line in the file."""

    name: str
    number: int
    cells: pa.Array
    lines: Integers

    @property
    def label(self) -> str:
        return repr(self.name) if self.name else f"column {self.number}"

    def matches(self, pattern: str) -> Mask:
        found = compute.match_substring_regex(self.cells, f"^(?:{pattern})$", ignore_case=True)
        return found.to_numpy(zero_copy_only=False)

    def mostly(self, pattern: str) -> bool:
        """Whether most of the cells that hold anything match, judged by an even sample."""
        rows = np.arange(0, len(self.cells), len(self.cells) // _SAMPLE + 1)
        sample = replace(self, cells=self.cells.take(rows), lines=self.lines[rows])
        return bool(2 * sample.matches(pattern).sum() > sample.matches(".+").sum())

    def groups(self, pattern: str, complaint: str) -> dict[str, pa.Array]:
        """The pattern's named groups. Every cell must match."""
        found = compute.extract_regex(self.cells, f"(?i)^(?:{pattern})$")
        self.refuse(found.is_null().to_numpy(zero_copy_only=False), complaint)
        return {field.name: found.field(field.name) for field in found.type}

    def refuse(self, faulty: Mask, complaint: str) -> None:
        """Raise for the first faulty cell, if there is one."""
        if faulty.any():
            row = int(np.argmax(faulty))
            cell = self.cells[row].as_py()[:60]
            raise CatalogError(f"line {self.lines[row]}: {cell!r} in {self.label} {complaint}")
