"""Doubts a figure when over a tenth of its rows were rejected, or of its cells emptied."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.digits import percent
from estimators.doubts import Basis, Doubt, Group
from estimators.text import Text, listed
from pipelines.definitions.findings import FINDING_KINDS
from pipelines.definitions.logs import LOGS
from pipelines.timeline.doubting.records import Records
from pipelines.timeline.grouping import DEFAULT_GROUPINGS

MOST_LOST = 0.1
# One bad row is over a tenth of many a small group. That is no more than chance, which the limits cover.
FEWEST_LOST_IN_A_GROUP = 3
# Below this share of each file, losses are not worth a pass over a log of millions of rows.
NEGLIGIBLE = 0.005
FIX = Text(
    "findings.csv names each row and its fault. Correct the export or its source in fleetrel.toml, and run again."
)


@dataclass(frozen=True)
class _Loss:
    """The findings that cost a log its rows, or one `column` its cells."""

    log: str
    column: str | None
    findings: pl.DataFrame


def lost_rows(records: Records) -> Iterator[Doubt]:
    """For the whole fleet, or else for just those groups and months that lost so much."""
    for loss in _losses(records):
        facts = records.facts_of(loss.log)
        if loss.column:
            fed = LOGS[loss.log][loss.column].feeds
            facts = fed if loss.log == "vehicles" else tuple(fact for fact in fed if fact in facts)
        if facts and (doubt := _doubt_of(records, loss, facts)):
            yield doubt


def _losses(records: Records) -> Iterator[_Loss]:
    losing = [code for code, kind in FINDING_KINDS.items() if kind.loses_row]
    rows = records.findings.filter(pl.col("code").is_in(losing), pl.col("action").is_in(["rejected", "ignored"]))
    for (log,), found in rows.group_by("log", maintain_order=True):
        yield _Loss(str(log), None, found)
    cells = records.state.findings().filter(pl.col("column_name").is_not_null(), action="adjusted")
    cells = cells.join(records.files.select("load_id", "log"), on="load_id").sort("log", "column_name", "load_id")
    for (log, column), found in cells.group_by("log", "column_name", maintain_order=True):
        if column in LOGS[str(log)].columns:
            yield _Loss(str(log), str(column), found)


def _doubt_of(records: Records, loss: _Loss, facts: tuple[Basis, ...]) -> Doubt | None:
    """A rejected row has no date to trust, so a file's losses are taken to be spread in time like its stored rows."""
    loads = _loads_with_losses(records, loss)
    if not (loads["lost"] > NEGLIGIBLE * loads["rows"]).any():
        return None
    stored = _stored_rows(records, loss.log).join(loads, on="load_id")
    # The share of its file that these rows are. Those since replaced, or outside the period, have dropped out.
    stored = stored.with_columns(share=pl.col("stored") / pl.col("rows_stored"))
    spread = stored.with_columns(pl.col("lost", "rows") * pl.col("share"))
    lost, rows = float(spread["lost"].sum()), float(spread["rows"].sum())
    if not lost:
        return None
    files = records.file_names(spread.filter(pl.col("lost") > 0)["load_id"])
    code = "cells_emptied" if loss.column else "rows_lost"
    if lost > MOST_LOST * rows:
        share = percent(round(lost / rows, 2))
        if loss.column:
            detail = Text(
                "In {files}, {share} of the rows have a {column} that could not be used.",
                files=files,
                share=share,
                column=loss.column,
            )
        else:
            detail = Text("In {files}, {share} of the rows could not be used.", files=files, share=share)
        return Doubt(code, detail, FIX, facts)

    groups = [*_worst_attributes(records, loss, stored), *_worst("month", spread.filter(pl.col("month").is_not_null()))]
    if not groups:
        return None
    names = listed(f"{name} = {label}" for name, label in groups)
    detail = Text(
        "In {files}, over a tenth of the rows of these groups could not be used in full: {names}.",
        files=files,
        names=names,
    )
    return Doubt(code, detail, FIX, facts, groups=tuple(groups))


def _loads_with_losses(records: Records, loss: _Loss) -> pl.DataFrame:
    """Each load of the log: how many rows it `lost`, of how many `rows`, and its `rows_stored`."""
    counts = loss.findings.group_by("load_id").agg(lost=pl.len())
    loads = records.state.loads_of(loss.log).join(counts, on="load_id", how="left").fill_null(0)
    rejected = loss.findings.filter(action="rejected").group_by("load_id").agg(rejected=pl.len())
    loads = loads.join(rejected, on="load_id", how="left").with_columns(pl.col("rejected").fill_null(0))
    return loads.select("load_id", "lost", "rows_stored", rows=pl.col("rows_stored") + pl.col("rejected"))


def _stored_rows(records: Records, log: str) -> pl.DataFrame:
    """How many rows are in force in the period, by load, vehicle and month."""
    time, period = LOGS[log].time, records.plan.period
    counted = records.query(
        f"""SELECT load_id, vehicle_id, time, stored FROM (
                SELECT load_id, vehicle_key, {f"epoch(median({time}))" if time else "NULL::DOUBLE"} AS time,
                       count(*) AS stored
                FROM {records.rows_in_period(log)}
                GROUP BY load_id, vehicle_key {f", date_trunc('month', {time})" if time else ""}
            ) JOIN {records.state.vehicle_keys} USING (vehicle_key) ORDER BY ALL"""
    )
    if not (time and period) or log == "assignments":
        return counted.with_columns(month=pl.lit(None, pl.String))
    place = np.searchsorted(period.edges, counted["time"].to_numpy(), "right") - 1
    return counted.with_columns(month=pl.Series([f"{month:%Y-%m}" for month in period.months]).gather(place))


def _worst_attributes(records: Records, loss: _Loss, stored: pl.DataFrame) -> list[Group]:
    weights = stored.group_by("load_id").agg(pl.col("share").sum())
    lost = loss.findings.join(weights, on="load_id").select(
        "vehicle_id", lost="share", rows=pl.col("share") * (pl.col("action") == "rejected")
    )
    kept = stored.select("vehicle_id", lost=0.0, rows=pl.col("stored").cast(pl.Float64))
    wanted = records.config.fleet.group_by
    groups: list[Group] = []
    for name in DEFAULT_GROUPINGS if wanted is None else wanted:
        if name in records.attributes.columns:
            labels = pl.DataFrame({"vehicle_id": records.ids, "label": records.attributes[name].cast(pl.String)})
            by_label = pl.concat([kept, lost]).join(labels.drop_nulls(), on="vehicle_id")
            groups += [(name, label) for _, label in _worst("label", by_label)]
    return groups


def _worst(name: str, counts: pl.DataFrame) -> list[Group]:
    """The values of the column `name` whose `lost` is too much of their `rows`."""
    totals = counts.group_by(name).agg(pl.col("lost", "rows").sum())
    too_much = (pl.col("lost") > MOST_LOST * pl.col("rows")) & (pl.col("lost").round(6) >= FEWEST_LOST_IN_A_GROUP)
    return [(name, label) for label in totals.filter(too_much)[name].sort()]
