"""Opens an export by what it is, whatever its name says."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.ingest import limits
from pipelines.ingest.delimited import text_grids
from pipelines.ingest.grid import Grid, trimmed
from pipelines.ingest.workbook import sheet_grids

PARQUET_CHUNK_CELLS = 4_000_000
# What a cell is taken to unpack to before it is read. An empty one takes memory too.
LEAST_CELL_BYTES = 4
DAMAGED_PARQUET = "it cannot be opened as Parquet: it is damaged or cut short. Export it again."


def open_grids(
    path: Path,
    sheet: str | None = None,
    encoding: str | None = None,
    expected: Sequence[str] = (),
    is_format_1: bool = False,
) -> list[Grid]:
    """The sheets of a workbook, or the ways in which a text file could be split.

    `expected` are texts that the file should hold, which help to tell its encoding.
    `is_format_1` reads as release 0.1 did.
    """
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return sheet_grids(path, sheet, values_only=is_format_1)
    if magic == b"PAR1":
        return [_parquet_grid(path)]
    return text_grids(path, encoding, expected, is_format_1)


def _parquet_grid(path: Path) -> Grid:
    """Its names count as line 1 and its rows from line 2, as in the same table saved as CSV."""
    try:
        scan = pl.scan_parquet(path, glob=False)
        schema = scan.collect_schema()
        rows = scan.select(pl.len()).collect().item()
    except (pl.exceptions.PolarsError, OSError):
        raise InputError(DAMAGED_PARQUET) from None
    if len(schema) > limits.COLUMNS:
        raise limits.too_many_columns()
    size = path.stat().st_size
    limits.check_unpacking(max(rows * len(schema) * LEAST_CELL_BYTES, _pages_bytes(path)), size)
    cells = [_as_text(pl.nth(index), dtype).alias(f"c{index}") for index, dtype in enumerate(schema.dtypes())]
    return Grid([(1, schema.names())], partial(_parquet_chunks, scan, cells, rows, size))


def _pages_bytes(path: Path) -> int:
    """The size of a Parquet file's data once they are decompressed, as its footer states it."""
    from pyarrow import ArrowException, parquet

    try:
        with path.open("rb") as file:
            footer = parquet.read_metadata(file)
    except (ArrowException, OSError):
        raise InputError(DAMAGED_PARQUET) from None
    return sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))


def _as_text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_nested() or dtype == pl.Binary:
        return pl.lit(None, pl.String)
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S" + ("%:z" if dtype.time_zone else ""))
    if isinstance(dtype, pl.Duration):
        return _as_text(column.dt.total_milliseconds() / 3.6e6, pl.Float64())
    text = column.cast(pl.String)
    if dtype.is_float() or dtype.is_decimal():
        # As in a workbook: 41.0 is the vehicle 41, and a stored 1.234 is not ambiguous.
        return text.replace("NaN", None).str.replace(r"\.0+$", "").str.replace(r"^(-?\d{1,3}\.\d{3})$", "${1}0")
    return text


def _parquet_chunks(
    scan: pl.LazyFrame, cells: list[pl.Expr], rows: int, file_bytes: int, header_line: int, width: int
) -> Iterator[pl.DataFrame]:
    step, unpacked = max(1, PARQUET_CHUNK_CELLS // max(1, len(cells))), 0
    for first in range(0, rows, step):
        lines = pl.int_range(pl.len(), dtype=pl.Int32) + first + header_line + 1
        try:
            chunk = scan.slice(first, step).select(*cells, line=lines, overflow=pl.lit(False)).collect()
        except (pl.exceptions.PolarsError, OSError):
            raise InputError(DAMAGED_PARQUET) from None
        # Repeats of one long text share their memory until they are trimmed, so they are measured first.
        unpacked += sum(chunk.select(pl.col(pl.String).str.len_bytes().cast(pl.Int64).sum()).row(0))
        limits.check_unpacking(unpacked, file_bytes)
        yield trimmed(chunk)
