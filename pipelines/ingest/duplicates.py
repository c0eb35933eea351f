"""Rows that one file repeats."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from estimators.text import Text
from pipelines.definitions.findings.collector import worded
from pipelines.definitions.logs import LOGS
from pipelines.definitions.sources import Source
from pipelines.ingest.findings import SheetFindings
from pipelines.ingest.parts import Part, Spill, rows_in

HASHES_A_PASS = 32_000_000


def _repeated(hashes: np.ndarray) -> np.ndarray:
    ordered = np.sort(hashes)
    return ordered[1:][ordered[1:] == ordered[:-1]]


def _may_repeat(rows: pl.DataFrame, columns: list[str]) -> pl.Series:
    """A cheap first look: sorted hashes show the few rows that need comparing."""
    hashes = rows.select(columns).hash_rows()
    repeated = _repeated(hashes.to_numpy())
    return hashes.is_in(pl.Series(repeated).implode()) if len(repeated) else pl.repeat(False, len(rows), eager=True)


def _in_order(parts: Sequence[Part], time: str | None) -> bool:
    """Rows that run by vehicle and time, or by time and vehicle, with no tie, cannot repeat."""

    def rising(first: str, second: str) -> bool:
        last: tuple[Any, ...] | None = None
        for part in parts:
            if not len(rows := rows_in(part, first, second)):
                continue
            before, after = rows.head(-1), rows.tail(-1)
            ties = (after[first] == before[first]) & (after[second] > before[second])
            if (last and rows.row(0) <= last) or not ((after[first] > before[first]) | ties).all():
                return False
            last = rows.row(-1)
        return True

    return time is not None and (rising("vehicle", time) or rising(time, "vehicle"))


def split_off_related(
    parts: Sequence[pl.LazyFrame], n_rows: int, source: Source, spill: Spill
) -> tuple[list[pl.LazyFrame], pl.DataFrame]:
    """The parts less the rows that may share an id with another or equal it; and those rows, in order.

    Only the latter need be in memory together, to be summed or cleared of repeats.
    """
    log, related = LOGS[source.log], [parts[0].clear().collect()]
    if not log.id_column and (source.keep_duplicates or _in_order(parts, log.time)):
        return list(parts), related[0]
    key = pl.struct(pl.exclude("line")).hash()
    if log.id_column:
        key = pl.when(pl.col(log.id_column).is_null()).then(key).otherwise(pl.col(log.id_column).hash())
    n_passes, found = math.ceil(n_rows / HASHES_A_PASS), []
    for remainder in range(n_passes):
        own = [part.select(key=key).filter(pl.col("key") % n_passes == remainder).collect() for part in parts]
        found.append(_repeated(pl.concat(own)["key"].to_numpy()))
    if not len(repeated := np.concatenate([np.empty(0, np.uint64), *found])):
        return list(parts), related[0]
    alone = []
    for part in parts:
        rows = part.collect()
        is_related = rows.select(key.is_in(pl.Series(repeated).implode())).to_series()
        related.append(rows.filter(is_related))
        alone.append(spill.set_aside(rows.filter(~is_related)) if is_related.any() else part)
    return alone, pl.concat(related)


def without_repeats(
    rows: pl.DataFrame, source: Source, ids: pl.Series, findings: SheetFindings
) -> tuple[pl.DataFrame, int]:
    """Rows with one id keep the last, and wholly equal rows count once. Also gives the number replaced."""
    log = LOGS[source.log]
    content = [name for name in rows.columns if name != "line"]
    id_column = "vehicle" if log.name == "vehicles" else log.id_column
    # A sheet with dates across its top has several rows on one line.
    identity = [name for name in ("line", "sheet_column") if name in rows.columns]
    dropped, replaced = [], 0

    def report(found: pl.DataFrame, code: str, detail: Text) -> None:
        if not len(found):
            return
        named = found.with_columns(vehicle_id=ids.gather(found["vehicle"]))
        findings.add(named, code, "ignored", worded(detail, line=pl.col("kept")))
        dropped.append(found.select(identity))

    unnamed = rows
    if id_column:
        # A credit replaces no row of its order, and summed orders are already one row each.
        has_id = pl.col(id_column).is_not_null() & (source.lines != "sum")
        has_id = has_id & ~pl.col("is_credit") if "is_credit" in rows.columns else has_id
        named, unnamed = rows.filter(has_id), rows.filter(~has_id)
        shared = named.filter(_may_repeat(named, [id_column])).with_columns(
            kept=pl.col("line").max().over(id_column),
            same=pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).last().over(id_column)) for name in content),
        )
        earlier = shared.filter(pl.col("line") != pl.col("kept"))
        report(earlier.filter("same"), "duplicate", Text("Equal to line {line}."))
        report(earlier.filter(~pl.col("same")), "replaced", Text("Line {line} has the same id and comes later."))
        replaced = int((~earlier["same"]).sum())
    if log.name == "events":
        # Two failures at one age are two failures.
        unnamed = unnamed.filter(pl.col("event") != "failure")
    if not source.keep_duplicates and not _in_order([unnamed], log.time):
        equal = unnamed.filter(_may_repeat(unnamed, content)).with_columns(kept=pl.col("line").min().over(content))
        report(equal.filter(pl.col("line") != pl.col("kept")), "duplicate", Text("Equal to line {line}."))
    if dropped:
        rows = rows.join(pl.concat(dropped), on=identity, how="anti", maintain_order="left")
    return rows, replaced
