"""Pointers, by which a load names the rows that it repeats: its own line, and where the row was first stored.

There is one for each row of an export, so they are packed, unpacked and followed a slice at a time.
"""

import io
from collections.abc import Collection, Iterable, Iterator

import polars as pl
from pyarrow import parquet

from pipelines.definitions.logs import Log
from pipelines.warehouse.declared import PLACES_A_LINE, place, quoted, stored_columns
from pipelines.warehouse.sql import Connection, execute, one_of

POINTERS = pl.Schema({"load_id": pl.Int32, "line": pl.Int32, "first_load": pl.Int32, "first_place": pl.Int64})
ORIGIN = ["first_load", "first_place"]
PACKED = pl.Schema({name: POINTERS[name] for name in ("line", *ORIGIN)})
ROWS_A_SLICE = 1_000_000


class Packing:
    """From one row to the next the pointers mostly move by the same steps, which compress to almost nothing."""

    def __init__(self) -> None:
        self._packed, self._last = io.BytesIO(), (0,) * len(PACKED)
        self._writer = parquet.ParquetWriter(
            self._packed, PACKED.to_frame().to_arrow().schema, compression="zstd", write_statistics=False
        )

    def add(self, pointers: pl.DataFrame) -> None:
        """Take the next pointers of the load."""
        if len(pointers := pointers.select(PACKED.names())):
            lasts = zip(PACKED, self._last, strict=True)
            steps = pointers.select(pl.col(name) - pl.col(name).shift(fill_value=last) for name, last in lasts)
            self._writer.write_table(steps.cast(PACKED).to_arrow())
            self._last = pointers.row(-1)

    def finished(self) -> bytes:
        """What `load_details.repeats` holds."""
        self._writer.close()
        return self._packed.getvalue()


def unpacked(connection: Connection, load_ids: Collection[int]) -> Iterator[pl.DataFrame]:
    """The pointers of these loads, in slices."""
    sql = f"SELECT load_id, repeats FROM load_details WHERE {one_of('load_id', load_ids)} AND base_load > 0"
    for load_id, packed in execute(connection, sql):
        last = (0,) * len(PACKED)
        for steps in parquet.ParquetFile(io.BytesIO(packed)).iter_batches(ROWS_A_SLICE):
            sums = (pl.col(name).cum_sum() + start for name, start in zip(PACKED, last, strict=True))
            pointers = pl.DataFrame(steps).select(pl.lit(load_id).alias("load_id"), *sums).cast(POINTERS)
            last = pointers.row(-1)[1:]
            yield pointers


def raw_columns(log: Log) -> str:
    """The columns of a log's raw table, as an SQL list."""
    return f"load_id, line, vehicle_key, {quoted(stored_columns(log))}"


def own_origin(log: Log) -> str:
    """The columns of `ORIGIN` for a row of the raw table, as an SQL list."""
    return f"load_id AS first_load, {place(log)} AS first_place"


def rows_pointed_at(connection: Connection, log: Log, pointers: pl.DataFrame) -> pl.DataFrame:
    """The rows that some pointers name, each with its pointer."""
    return connection.sql(f"SELECT {raw_columns(log)}, first_load, first_place {_join(log, pointers)}").pl()


def gather(connection: Connection, log: Log, slices: Iterable[pl.DataFrame], table: str) -> None:
    """Add the rows that the pointers name to a table with the raw table's columns."""
    for pointers in _evened(slices):
        # In this order, a shard of vehicles can skip most of the table.
        rows = f"SELECT {raw_columns(log)} {_join(log, pointers)} ORDER BY vehicle_key, load_id, line"
        connection.execute(f"INSERT INTO {table} {rows}")


def _join(log: Log, pointers: pl.DataFrame) -> str:
    """DuckDB finds `pointers` among the variables of the function that runs this SQL."""
    lines = pl.col("first_place") // PLACES_A_LINE
    first, last = pointers.select(first=lines.min(), last=lines.max()).row(0)
    return f"""FROM pointers JOIN (
                   SELECT {own_origin(log)}, * EXCLUDE (load_id, line)
                   FROM raw_{log.name}
                   WHERE {one_of("load_id", pointers["first_load"].unique())} AND line BETWEEN {first} AND {last}
               ) USING (first_load, first_place)"""


def _evened(slices: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Small slices joined and large ones cut. None is empty."""
    waiting = POINTERS.to_frame()
    for pointers in slices:
        waiting = pl.concat([waiting, pointers])
        while len(waiting) >= ROWS_A_SLICE:
            yield waiting[:ROWS_A_SLICE]
            waiting = waiting[ROWS_A_SLICE:]
    if len(waiting):
        yield waiting
