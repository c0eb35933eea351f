"""Corrections by key: a later load's row replaces an earlier one, and a skipped id withdraws its row.

Each rule gives a query in the columns of `DROPPED`: the rows that it takes out, and the later row that does so.
"""

from collections.abc import Sequence

import polars as pl

from pipelines.definitions.logs import Log
from pipelines.warehouse.declared import SHEET_COLUMN, place, quoted, stored_columns
from pipelines.warehouse.sql import Connection, one_of
from pipelines.warehouse.standing import Extent, Load, extents_of

# `reason` is null for a row that a later load merely repeats.
DROPPED = (
    "load_id INTEGER, place BIGINT, line INTEGER, vehicle_key INTEGER, reason TEXT, by_load INTEGER, by_line INTEGER"
)
LINES_A_LOAD = 2**32


def is_apart(log: Log) -> str:
    """SQL for whether a row is of the kind that corrects only its like: a credit, or a reading of another meter."""
    return f"coalesce({log.apart}, false)" if log.apart else "false"


def row_key(log: Log) -> str:
    """SQL for the values that two rows share if one corrects the other."""
    columns = ["vehicle_key" if name == "vehicle_id" else f'"{name}"' for name in log.key]
    if log.id_column:
        # An order may have several credits, so a credit is not known by its id alone.
        needed = f"{log.id_column} IS NULL OR {is_apart(log)}"
        columns = [log.id_column, *(f"CASE WHEN {needed} THEN {column} END" for column in columns)]
    return ", ".join([*columns, is_apart(log)] if log.apart else columns)


def replaced_rows(connection: Connection, log: Log, rows: str, loads: Sequence[Load], merged: bool) -> str | None:
    """SQL for those of `rows` whose key a later load has, or None if there can be none.

    `merged` says that some vehicles have several spellings, which can give one register two rows of a vehicle.
    """
    one_row_a_key = merged and log.key == ("vehicle_id",)
    if len(loads) < 2 and not one_row_a_key:
        return None
    held = extents_of(connection, log, rows)
    contested = list(held) if log.id_column or one_row_a_key else _overlapping({k: v[1] for k, v in held.items()})
    if not contested:
        return None
    _register_loads(connection, loads)
    key, content = row_key(log), quoted([name for name in stored_columns(log) if name != SHEET_COLUMN])
    rank = f"precedence * {LINES_A_LOAD} + {'line' if one_row_a_key else 0}"
    # A key that two loads share is in one besides the largest. So a night's file costs little beside years of history.
    largest = 0 if one_row_a_key else max(contested, key=lambda load: held[load][0])
    return f"""
        WITH hashed AS NOT MATERIALIZED (
            SELECT *, hash({key}) AS key_hash FROM {rows} WHERE {one_of("load_id", contested)}
        ),
        touched AS MATERIALIZED (FROM hashed SEMI JOIN (FROM hashed WHERE load_id <> {largest}) USING (key_hash)),
        shared AS (SELECT key_hash FROM touched GROUP BY 1 HAVING count(*) > 1),
        ranked AS (
            SELECT *, {rank} AS rank, hash(vehicle_key, {content}) AS content
            FROM touched SEMI JOIN shared USING (key_hash)
            JOIN (SELECT load_id, precedence, is_format_1 FROM standing) USING (load_id)
        )
        SELECT load_id, {place(log)}, line, vehicle_key,
               CASE WHEN max(rank) OVER same_content = max(rank) OVER same_key THEN NULL
                    WHEN max(rank) FILTER (NOT is_format_1) OVER same_content > rank THEN NULL
                    ELSE 'replaced' END,
               arg_max(load_id, rank) OVER same_key,
               arg_max(line, precedence * {LINES_A_LOAD} {"+" if one_row_a_key else "-"} line) OVER same_key
        FROM ranked
        WINDOW same_key AS (PARTITION BY {key}), same_content AS (PARTITION BY {key}, content)
        QUALIFY rank < max(rank) OVER same_key"""


def skipped_rows(connection: Connection, log: Log, rows: str, loads: Sequence[Load]) -> str | None:
    """SQL for those of `rows` whose id a later file of the same source skips, or None if there can be none."""
    skipping = [load.load_id for load in loads if load.source.withdraw and (load.source.where or load.source.unless)]
    if not log.id_column or not skipping or len(loads) < 2:
        return None
    _register_loads(connection, loads)
    return f"""
        SELECT old.load_id, place, old.line, vehicle_key, 'skipped',
               arg_min(new.load_id, new.precedence), arg_min(new.line, new.precedence * {LINES_A_LOAD} + new.line)
        FROM (SELECT *, {place(log)} AS place FROM {rows} JOIN standing USING (load_id)) old
        JOIN (FROM skipped_ids JOIN standing USING (load_id) WHERE {one_of("load_id", skipping)}) new
          ON new.id = old.{log.id_column} AND new.origin = old.origin AND new.step <> old.step
         AND new.precedence > old.precedence
        GROUP BY ALL"""


def _register_loads(connection: Connection, loads: Sequence[Load]) -> None:
    standing = [(load.load_id, load.step, load.precedence, load.is_format_1, load.source.label) for load in loads]
    names = ["load_id", "step", "precedence", "is_format_1", "origin"]
    connection.register("standing", pl.DataFrame(standing, names, orient="row"))


def _overlapping(extents: dict[int, Extent]) -> list[int]:
    """The loads that may share a key with another. Files of separate days or of separate vehicles cannot."""
    found: set[int] = set()
    reaching: list[int] = []
    for load in sorted(extents, key=lambda load: extents[load].first_at or 0):
        reaching = [other for other in reaching if extents[other].shares_dates(extents[load])]
        if rivals := [other for other in reaching if extents[other].overlaps(extents[load])]:
            found.update(rivals, [load])
        reaching.append(load)
    return sorted(found)
