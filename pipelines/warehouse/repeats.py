"""Stores the rows that one export repeats from the one before only once.

Such exports form a chain, in which each load has the one before as its *base*. A load keeps only its new rows in the
raw table. For the others it keeps `pointers`, which take a few bytes for each run of rows.
When a load gets a successor, the pointers of the rows that the successor lacks go to the table `last_held`. So the
rows of a chain of any length can be found from its last load and that table, and each is credited to the latest file
that holds it.

This is only a way of storing. No figure or finding depends on whether a row was stored once or twice.
"""

import math
import tempfile
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path

import polars as pl

from pipelines.definitions.logs import Log
from pipelines.ingest.parts import Spill
from pipelines.warehouse import pointers
from pipelines.warehouse.connection import scratch_of
from pipelines.warehouse.declared import stored_columns
from pipelines.warehouse.pointers import ORIGIN, POINTERS, own_origin, raw_columns
from pipelines.warehouse.sql import Connection, append, execute, one_of, query

LEAST_SHARE_REPEATED = 0.5


def split_off_repeats(
    connection: Connection, log: Log, parts: Iterable[pl.DataFrame], base: int, sizes: tuple[int, int]
) -> tuple[list[pl.DataFrame], bytes] | None:
    """Chain a new load's rows onto the load `base`. Gives the rows that are left to store, and the packed pointers.

    `sizes` are the rows of the new load and of the base. Gives None, and writes nothing, if they share too few.
    """
    n_ranges = math.ceil(max(sizes) / pointers.ROWS_A_SLICE)
    n_keys = execute(connection, "SELECT count(*) FROM vehicle_keys")[0][0]
    new: list[pl.DataFrame] = []
    lacking: list[pl.DataFrame] = []
    packing = pointers.Packing()
    with tempfile.TemporaryDirectory(dir=scratch_of(connection), ignore_cleanup_errors=True) as folder:
        sides = (parts, _rows_with_origin(connection, log, base))
        ranges = [_by_vehicles(side, n_ranges, n_keys, Spill(Path(folder), 0)) for side in sides]
        for later, earlier in zip(*ranges, strict=True):
            repeated, unmatched, gone = _matched(log, later, earlier)
            packing.add(repeated)
            new.append(unmatched)
            lacking.append(gone)
            most_shared = min(size - sum(map(len, rest)) for size, rest in zip(sizes, (new, lacking), strict=True))
            if most_shared < LEAST_SHARE_REPEATED * max(sizes):
                return None
    append(connection, "last_held", pl.concat(lacking))
    return new, packing.finished()


def _rows_with_origin(connection: Connection, log: Log, load: int) -> Iterator[pl.DataFrame]:
    own = f"SELECT {raw_columns(log)}, {own_origin(log)} FROM raw_{log.name} WHERE load_id = {load}"
    batches = connection.sql(own).to_arrow_reader(pointers.ROWS_A_SLICE)
    yield from map(pl.DataFrame, batches)
    for some in pointers.unpacked(connection, [load]):
        yield pointers.rows_pointed_at(connection, log, some)


def _by_vehicles(frames: Iterable[pl.DataFrame], n_ranges: int, n_keys: int, spill: Spill) -> Iterator[pl.DataFrame]:
    """The rows of each range of vehicles in turn. Equal rows are of one vehicle, so the ranges are compared apart."""
    if n_ranges == 1:
        yield pl.concat(frames)
        return
    ranges: list[list[pl.LazyFrame]] = [[] for _ in range(n_ranges)]
    for frame in frames:
        nothing = pl.LazyFrame(schema=frame.schema)
        for rows in frame.iter_slices(pointers.ROWS_A_SLICE):
            numbered = rows.with_columns(range=pl.col("vehicle_key").cast(pl.Int64) * n_ranges // n_keys)
            for (number,), own in numbered.partition_by("range", as_dict=True, include_key=False).items():
                ranges[number].append(spill.set_aside(own))
    for parts in ranges:
        yield pl.concat([nothing, *parts]).collect()


def _matched(log: Log, later: pl.DataFrame, earlier: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The pointers of the later rows that repeat earlier ones, the other later rows, and the other earlier pointers."""
    content = ["vehicle_key", *stored_columns(log)]
    absent = (pl.lit(None).alias(name) for name in content if name not in later.columns)
    later = later.with_columns(absent).cast({name: earlier.schema[name] for name in content})
    filled = [name for name in content[1:] if any(rows[name].null_count() < len(rows) for rows in (later, earlier))]
    content = ["vehicle_key", *filled]
    # Equal rows within a file are matched only once. The others are stored again.
    distinct = earlier.select(content).with_row_index("twin").unique(content, keep="first")
    twin = later.select(content).join(distinct, on=content, how="left", nulls_equal=True, maintain_order="left")["twin"]
    repeats = twin.is_not_null() & twin.is_first_distinct()
    twin, is_gone = twin.filter(repeats), pl.repeat(True, len(earlier), eager=True)
    repeated = earlier.select(ORIGIN)[twin].with_columns(later["line"].filter(repeats))
    return repeated, later.filter(~repeats), earlier.select(POINTERS.names()).filter(is_gone.scatter(twin, False))


def rows_as_read(connection: Connection, log: Log, load_ids: Collection[int]) -> str:
    """SQL for every row of these loads, in the raw table's columns. It is valid until the next call for that log."""
    table = f"repeated_{log.name}"
    execute(connection, f"CREATE OR REPLACE TEMP TABLE {table} AS {_stored(log, [])}")
    pointers.gather(connection, log, pointers.unpacked(connection, load_ids), table)
    return f"({_stored(log, load_ids)} UNION ALL FROM {table})"


def rows_held(connection: Connection, log: Log, in_force: Collection[int], table: str) -> str:
    """SQL for the rows of these loads, where a row that a chain repeats is only in the latest that has it.

    The rows of chains are gathered in a new table of the name `table`.
    """
    in_force, superseded = set(in_force), set[int]()
    followed, lasts, parts = [], [], []
    for loads in _chains(connection, log) if in_force else ():
        holders = [load for load in loads if load in in_force]
        if holders in ([], loads[:1]):
            continue
        superseded.update(holders[:-1])
        lasts.append(holders[-1])
        successor = dict(pairwise(loads))
        for load, later in pairwise(holders):
            if successor[load] == later:
                followed.append(load)
            else:
                own, theirs = (_all_pointers(connection, log, one) for one in (load, later))
                parts.append(own.join(theirs, on=ORIGIN, how="anti"))
    plain = _stored(log, in_force - superseded)
    if not lasts:
        return f"({plain})"
    parts.append(query(connection, f"FROM last_held WHERE {one_of('load_id', followed)}"))
    execute(connection, f"CREATE TABLE {table} AS {_stored(log, [])}")
    pointers.gather(connection, log, chain(pointers.unpacked(connection, lasts), parts), table)
    return f"({plain} UNION ALL FROM {table})"


def _stored(log: Log, load_ids: Collection[int]) -> str:
    return f"SELECT {raw_columns(log)} FROM raw_{log.name} WHERE {one_of('load_id', load_ids)}"


def _chains(connection: Connection, log: Log) -> list[list[int]]:
    sql = "SELECT base_load, load_id FROM load_details JOIN loads USING (load_id) WHERE log = ? AND base_load > 0"
    successor = dict(execute(connection, sql, log.name))
    chains = [[first] for first in sorted(successor.keys() - successor.values())]
    for loads in chains:
        while loads[-1] in successor:
            loads.append(successor[loads[-1]])
    return chains


def _all_pointers(connection: Connection, log: Log, load: int) -> pl.DataFrame:
    """A pointer for every row of a load, including those that it stored itself."""
    own = f"SELECT load_id, line, {own_origin(log)} FROM raw_{log.name} WHERE load_id = {load}"
    return pl.concat([*pointers.unpacked(connection, [load]), query(connection, own)])
