"""Rows that one file repeats."""

import numpy as np
import polars as pl

from estimators.text import Text
from pipelines.definitions.findings.collector import worded
from pipelines.definitions.logs import LOGS
from pipelines.definitions.sources import Source
from pipelines.ingest.findings import SheetFindings


def _may_repeat(rows: pl.DataFrame, columns: list[str]) -> pl.Series:
    """A cheap first look: sorted hashes show the few rows that need comparing."""
    hashes = rows.select(columns).hash_rows()
    ordered = np.sort(hashes.to_numpy())
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return hashes.is_in(pl.Series(repeated).implode()) if len(repeated) else pl.repeat(False, len(rows), eager=True)


def _in_order(rows: pl.DataFrame, time: str | None) -> bool:
    """Rows that run by vehicle and time, or by time and vehicle, with no tie, cannot repeat."""

    def rising(first: str, second: str) -> bool:
        before, after = rows.head(-1), rows.tail(-1)
        return (
            (after[first] > before[first]) | ((after[first] == before[first]) & (after[second] > before[second]))
        ).all()

    return time is not None and (rising("vehicle", time) or rising(time, "vehicle"))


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
    if not source.keep_duplicates and not _in_order(unnamed, log.time):
        equal = unnamed.filter(_may_repeat(unnamed, content)).with_columns(kept=pl.col("line").min().over(content))
        report(equal.filter(pl.col("line") != pl.col("kept")), "duplicate", Text("Equal to line {line}."))
    if dropped:
        rows = rows.join(pl.concat(dropped), on=identity, how="anti", maintain_order="left")
    return rows, replaced
