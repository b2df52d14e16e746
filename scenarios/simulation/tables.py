"""Gather result columns cell by cell, and turn them into Arrow arrays."""

from collections.abc import Collection
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa


class Columns:
    """Each cell adds some rows. A column's value is an array or list, or one value for them all."""

    def __init__(self, texts: Collection[str] = ()) -> None:
        self._texts = texts
        self._cells: list[dict[str, Any]] = []
        self._counts: list[int] = []
        self._joined: dict[str, np.ndarray] = {}

    def add(self, count: int, values: dict[str, Any]) -> None:
        self._joined.clear()
        self._counts.append(count)
        self._cells.append(values)

    def __len__(self) -> int:
        return sum(self._counts)

    def __iter__(self) -> Any:
        return iter(dict.fromkeys(name for cell in self._cells for name in cell))

    def numbers(self, name: str) -> np.ndarray:
        if name not in self._joined:
            self._joined[name] = self._join(name)
        return self._joined[name]

    def _join(self, name: str) -> np.ndarray:
        """NaN for the rows of a cell that lacks the column."""
        values = [cell.get(name, np.nan) for cell in self._cells]
        if not {np.ndarray, list} & set(map(type, values)):
            return np.repeat(np.array(values, np.float64), self._counts)
        arrays = [np.asarray(value) for value in values]
        if all(array.ndim == 1 for array in arrays):
            return np.concatenate(arrays)
        # A value may differ by finance variant and year in some cells only, and a cell whose
        # projects are all short has fewer years: the rest are never counted.
        rest = np.max([array.shape[1:] for array in arrays if array.ndim == 3] or [()], axis=0)
        out = np.zeros((len(self), *rest.astype(int)), np.result_type(*{a.dtype for a in arrays}))
        for array, end, count in zip(arrays, accumulate(self._counts), self._counts, strict=True):
            array = array.reshape(-1, 1, 1) if len(rest) and array.ndim == 1 else array
            rows = out[end - count : end]
            (rows[..., : array.shape[2]] if array.shape[2:] > (1,) else rows)[...] = array
        return out

    def is_text(self, name: str) -> bool:
        return name in self._texts

    def texts(self, name: str) -> pa.Array:
        codes: dict[str, int] = {}
        indices = np.empty(sum(self._counts), np.int32)
        at = 0
        for cell, count in zip(self._cells, self._counts, strict=True):
            value = cell[name]
            if isinstance(value, list) and value.count(value[0]) == count:
                value = value[0]
            if isinstance(value, list | np.ndarray):
                indices[at : at + count] = [codes.setdefault(v, len(codes)) for v in value]
            else:
                indices[at : at + count] = codes.setdefault(value, len(codes)) if value else -1
            at += count
        words = pa.array(list(codes), pa.string())
        return pa.DictionaryArray.from_arrays(indices, words, mask=indices < 0)


def arrow(values: np.ndarray) -> pa.Array:
    """NaN, the engine's "undefined", becomes null."""
    if values.dtype != np.float64 or not (undefined := np.isnan(values)).any():
        return pa.array(values)
    valid = pa.py_buffer(np.packbits(~undefined, bitorder="little"))
    return pa.Array.from_buffers(
        pa.float64(), len(values), [valid, pa.py_buffer(np.ascontiguousarray(values))]
    )
