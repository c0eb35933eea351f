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

PARQUET_ROWS = 1_000_000
DAMAGED_PARQUET = "it cannot be opened as Parquet: it is damaged or cut short. Export it again."


def open_grids(
    path: Path, sheet: str | None = None, encoding: str | None = None, expected: Sequence[str] = ()
) -> list[Grid]:
    """The sheets of a workbook, or the ways in which a text file could be split."""
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return sheet_grids(path, sheet)
    if magic == b"PAR1":
        return [_parquet_grid(path)]
    return text_grids(path, encoding, expected)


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
    cells = [_as_text(pl.nth(index), dtype).alias(f"c{index}") for index, dtype in enumerate(schema.dtypes())]
    return Grid([(1, schema.names())], partial(_parquet_chunks, scan, cells, rows))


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
    scan: pl.LazyFrame, cells: list[pl.Expr], rows: int, header_line: int, width: int
) -> Iterator[pl.DataFrame]:
    for first in range(0, rows, PARQUET_ROWS):
        lines = pl.int_range(pl.len(), dtype=pl.Int32) + first + header_line + 1
        try:
            yield trimmed(scan.slice(first, PARQUET_ROWS).select(*cells, line=lines, overflow=pl.lit(False)).collect())
        except (pl.exceptions.PolarsError, OSError):
            raise InputError(DAMAGED_PARQUET) from None
