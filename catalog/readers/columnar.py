"""A Parquet file as CSV text, so that it takes the same path as any other table."""

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
from pyarrow import compute

from ..errors import CatalogError
from .containers import MAX_BYTES

MAX_CELLS = 50_000_000


def recognise(data: bytes) -> bool:
    return data.startswith(b"PAR1")


def as_csv(data: bytes) -> tuple[str, bool]:
    """The text, and whether it has fractional numbers, whose mark is then a point."""
    try:
        about = pq.read_metadata(pa.BufferReader(data))
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        _check_size(size, about.num_rows * about.num_columns)
        # Text stays coded until it is measured, since one long value can stand for millions.
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=about.schema.names)
        sink = pa.BufferOutputStream()
        for batch in file.iter_batches(8192):
            plain = pa.table([_plain(column) for column in batch.columns], batch.schema.names)
            header = pyarrow.csv.WriteOptions(include_header=not sink.tell())
            pyarrow.csv.write_csv(plain, sink, header)
            _check_size(sink.tell(), 0)
    except (pa.ArrowException, OSError) as error:
        raise CatalogError(
            f"the Parquet file cannot be read ({error}). Give one with plain columns."
        ) from None
    types = file.schema_arrow.types
    fractional = any(pa.types.is_floating(t) or pa.types.is_decimal(t) for t in types)
    return sink.getvalue().to_pybytes().decode(errors="replace"), fractional


def _check_size(size: int, cells: int) -> None:
    if size > MAX_BYTES or cells > MAX_CELLS:
        raise CatalogError(
            f"it is over {MAX_BYTES // 10**6} MB or {MAX_CELLS:,} cells when unpacked. Split it."
        )


def _plain(column: pa.Array) -> pa.Array:
    if isinstance(column, pa.DictionaryArray):
        lengths = compute.call_function("binary_length", [column.dictionary]).take(column.indices)
        _check_size(int(lengths.fill_null(0).to_numpy().sum()), 0)
        return column.dictionary_decode()
    if pa.types.is_timestamp(column.type):
        return column.cast(pa.timestamp("s", column.type.tz and "UTC"), safe=False)
    return column
