"""Stores the rows that one export repeats from the one before only once.

Such exports form a chain, in which each load has the one before as its *base*. A load keeps only its new rows in the
raw table. For the others it keeps *pointers*: its own line, and the load and place where the row was first stored.
Packed, those take a few bytes for each run of rows. When a load gets a successor, the pointers of the rows that the
successor lacks go to the table `last_held`. So the rows of a chain of any length can be found from its last load and
that table, and each is credited to the latest file that holds it.

This is only a way of storing. No figure or finding depends on whether a row was stored once or twice.
"""

import io
from collections.abc import Collection
from itertools import pairwise

import polars as pl

from pipelines.definitions.logs import Log
from pipelines.warehouse.declared import place, quoted, stored_columns
from pipelines.warehouse.sql import Connection, append, execute, one_of, query

POINTERS = pl.Schema({"load_id": pl.Int32, "line": pl.Int32, "first_load": pl.Int32, "first_place": pl.Int64})
ORIGIN = ["first_load", "first_place"]
LEAST_SHARE_REPEATED = 0.5


def split_off_repeats(
    connection: Connection, log: Log, rows: pl.DataFrame, base: int
) -> tuple[pl.DataFrame, bytes] | None:
    """Chain a new load's rows onto the load `base`. Gives the rows that are left to store, and the packed pointers.

    Gives None, and writes nothing, if the two have too little in common.
    """
    earlier = query(connection, _pointed_at(connection, log, _pointers(connection, log, [base]), with_origin=True))
    content = ["vehicle_key", *stored_columns(log)]
    absent = (pl.lit(None).alias(name) for name in content if name not in rows.columns)
    later = rows.with_columns(absent).cast({name: earlier.schema[name] for name in content}).with_row_index("row")
    # Equal rows within a file are matched only once. The others are stored again.
    distinct = earlier.unique(content, keep="first", maintain_order=True).select(*content, *ORIGIN)
    repeated = later.join(distinct, on=content, nulls_equal=True, maintain_order="left").select("row", "line", *ORIGIN)
    repeated = repeated.unique(ORIGIN, keep="first", maintain_order=True)
    if len(repeated) < LEAST_SHARE_REPEATED * max(len(rows), len(earlier)):
        return None
    append(connection, "last_held", earlier.select(POINTERS.names()).join(repeated, on=ORIGIN, how="anti"))
    return later.join(repeated, on="row", how="anti", maintain_order="left").drop("row"), _packed(repeated)


def rows_as_read(connection: Connection, log: Log, load_ids: Collection[int]) -> str:
    """SQL for every row of these loads, in the raw table's columns. It is valid until the next call for that log."""
    own = f"SELECT {_columns(log)} FROM raw_{log.name} WHERE {one_of('load_id', load_ids)}"
    repeated = _repeated(connection, load_ids)
    return f"({own} UNION ALL {_pointed_at(connection, log, repeated)})" if len(repeated) else f"({own})"


def rows_held(connection: Connection, log: Log, in_force: Collection[int], table: str) -> str:
    """SQL for the rows of these loads, where a row that a chain repeats is only in the latest that has it.

    The rows of chains are gathered in a new table of the name `table`.
    """
    in_force, chained = set(in_force), set[int]()
    followed, parts = [], []
    for chain in _chains(connection, log) if in_force else ():
        holders = [load for load in chain if load in in_force]
        if holders in ([], chain[:1]):
            continue
        chained.update(holders)
        successor = dict(pairwise(chain))
        for load, later in pairwise(holders):
            if successor[load] == later:
                followed.append(load)
            else:
                own, theirs = (_pointers(connection, log, [one]) for one in (load, later))
                parts.append(own.join(theirs, on=ORIGIN, how="anti"))
        parts.append(_pointers(connection, log, holders[-1:]))
    plain = f"SELECT {_columns(log)} FROM raw_{log.name} WHERE {one_of('load_id', in_force - chained)}"
    if not chained:
        return f"({plain})"
    parts.append(query(connection, f"FROM last_held WHERE {one_of('load_id', followed)}"))
    rows = _pointed_at(connection, log, pl.concat(parts))
    execute(connection, f"CREATE TABLE {table} AS {rows} ORDER BY vehicle_key, load_id, line")
    return f"({plain} UNION ALL FROM {table})"


def _columns(log: Log) -> str:
    return f"load_id, line, vehicle_key, {quoted(stored_columns(log))}"


def _chains(connection: Connection, log: Log) -> list[list[int]]:
    sql = "SELECT base_load, load_id FROM load_details JOIN loads USING (load_id) WHERE log = ? AND base_load > 0"
    successor = dict(execute(connection, sql, log.name))
    chains = [[first] for first in sorted(successor.keys() - successor.values())]
    for chain in chains:
        while chain[-1] in successor:
            chain.append(successor[chain[-1]])
    return chains


def _pointers(connection: Connection, log: Log, load_ids: Collection[int]) -> pl.DataFrame:
    """A pointer for every row of these loads, including those that they stored themselves."""
    own = f"""SELECT load_id, line, load_id AS first_load, {place(log)} AS first_place
              FROM raw_{log.name} WHERE {one_of("load_id", load_ids)}"""
    return pl.concat([_repeated(connection, load_ids), query(connection, own)])


def _repeated(connection: Connection, load_ids: Collection[int]) -> pl.DataFrame:
    sql = f"SELECT load_id, repeats FROM load_details WHERE {one_of('load_id', load_ids)} AND base_load > 0"
    unpacked = (_unpacked(load, packed) for load, packed in execute(connection, sql))
    return pl.concat([pl.DataFrame(schema=POINTERS), *unpacked])


def _pointed_at(connection: Connection, log: Log, pointers: pl.DataFrame, with_origin: bool = False) -> str:
    connection.register(f"pointers_{log.name}", pointers)
    return f"""SELECT {_columns(log)} {", first_load, first_place" if with_origin else ""}
               FROM pointers_{log.name} JOIN (
                   SELECT load_id AS first_load, {place(log)} AS first_place, * EXCLUDE (load_id, line)
                   FROM raw_{log.name} WHERE {one_of("load_id", pointers["first_load"].unique())}
               ) USING (first_load, first_place)"""


def _packed(pointers: pl.DataFrame) -> bytes:
    """From one row to the next the pointers mostly move by the same steps, which compress to almost nothing."""
    columns = pl.col("line", *ORIGIN)
    packed = io.BytesIO()
    pointers.select(columns - columns.shift(fill_value=0)).write_parquet(packed, compression="zstd", statistics=False)
    return packed.getvalue()


def _unpacked(load_id: int, packed: bytes) -> pl.DataFrame:
    steps = pl.read_parquet(io.BytesIO(packed))
    return steps.select(pl.lit(load_id).alias("load_id"), pl.all().cum_sum()).cast(POINTERS)
