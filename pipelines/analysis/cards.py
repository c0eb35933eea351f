"""Vehicles' cards, from their rows in the warehouse and a run's findings. The fleet's timeline is not needed."""

import re
from collections.abc import Sequence
from typing import Any

import polars as pl

from estimators.cards import MARKS, OUTAGES, TIME, FlaggedCards, VehicleCard
from estimators.results import Results
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.logs import KILOMETRES, LOGS
from pipelines.ingest.zones import to_local
from pipelines.timeline.findings import SET_ASIDE
from pipelines.timeline.plan import DOWNTIME_END
from pipelines.timeline.status_log import DailySheet, as_downtime
from pipelines.warehouse.sql import Connection, execute, one_of, query
from pipelines.warehouse.state import State

MOST_CARDS = 12
# A chart cannot show more of one log's kept rows than this.
MOST_POINTS = 300
# What each log gives beyond its time, as SQL for the columns of SOURCE_ROWS.
_SELECTED = {
    "odometer": "odometer AS value, unit, is_other_meter, sheet_column",
    "usage": "usage AS value, unit, is_other_meter, sheet_column, ended_at AS until",
    "failures": """CASE WHEN is_credit THEN 'credit' ELSE coalesce(cause, 'technical') END AS kind, cost,
        coalesce(restored_at, coalesce(repair_started_at, failed_at) + to_seconds(round(repair_hours * 3600))) AS until,
        concat_ws(' · ', failure_id, subsystem, component, position, description) AS words""",
    "downtime": f"kind, {DOWNTIME_END} AS until, service AS words",
    "status": "status AS kind, sheet_column",
    "events": "age AS value, event AS kind, cost",
    "assignments": "attributes AS words",
    "vehicles": "in_service AS time, retired AS until, concat_ws(' · ', model, depot) AS words",
}
SOURCE_ROWS = pl.Schema(
    [
        *((name, pl.String()) for name in ("vehicle_id", "log", "kind", "words", "unit")),
        *((name, pl.Int32()) for name in ("load_id", "line")),
        *((name, pl.Float64()) for name in ("sheet_column", "value", "cost")),
        *((name, TIME) for name in ("time", "until")),
        ("is_other_meter", pl.Boolean()),
    ]
)


def keep_flagged_cards(connection: Connection, step: int, fleet: Fleet, results: Results) -> None:
    """Keep the cards of the worst flagged vehicles with the run, so that its report needs no warehouse."""
    sheets = {load: (sheet.weekdays, sheet.lists_all) for load, sheet in fleet.plan.daily_sheets.items()}
    flagged = results.vehicles.filter("flagged").sort("rate_ratio", descending=True, maintain_order=True)
    ids = flagged["vehicle_id"].head(MOST_CARDS).to_list()
    results.keep(FlaggedCards((), sheets))
    if ids:
        rows = vehicle_rows(State(connection, step, fleet.config.fleet), results, ids)
        cards = (card_of(name, rows.filter(vehicle_id=name), results, fleet.plan.zone) for name in ids)
        results.keep(FlaggedCards(tuple(cards), sheets))


def vehicle_rows(state: State, results: Results, ids: Sequence[str]) -> pl.DataFrame:
    """Each source row of these vehicles, under SOURCE_ROWS and with times in UTC, and what the run made of it.

    It adds `file`, `sheet`, `is_kept`, and `remarks`: the details of the row's findings. A row that was rejected or
    ignored when its file was read has only those, its `log` and its `line`.
    """
    sql = f"SELECT vehicle_key FROM {state.vehicle_keys} WHERE list_contains(?, vehicle_id)"
    chosen = one_of("vehicle_key", (key for (key,) in execute(state.connection, sql, list(ids))))
    stored = pl.concat(
        [pl.DataFrame(schema=SOURCE_ROWS), *(_rows_of(state, log, chosen) for log in _SELECTED if state.has(log))],
        how="diagonal_relaxed",
    )
    loads = state.loads.select("load_id", "file", "sheet", load_unit="unit")
    stored = _in_fleet_unit(
        stored.cast(SOURCE_ROWS).join(loads.select("load_id", "load_unit"), on="load_id"), results.unit
    )

    findings = results.findings.drop_nulls("line").select(
        "load_id", "line", "vehicle_id", "log", "code", "action", "detail"
    )
    rejected = findings.filter(pl.col("vehicle_id").is_in(ids))
    is_stored = pl.struct("load_id", "line").is_in(stored.select(pl.struct("load_id", "line")).to_series().implode())
    rejected = rejected.filter((pl.col("action") == "rejected") | ((pl.col("action") == "ignored") & ~is_stored))
    rejected = rejected.select("vehicle_id", "load_id", "line", "log", is_kept=False, remarks=pl.concat_list("detail"))
    rows = pl.concat([_with_findings(stored, findings), rejected], how="diagonal_relaxed")
    return rows.join(loads.drop("load_unit"), on="load_id").sort("time", "load_id", "line", "sheet_column", "value")


def _rows_of(state: State, log: str, chosen: str) -> pl.DataFrame:
    time = f"{LOGS[log].time} AS time," if LOGS[log].time else ""
    sql = f"""SELECT vehicle_id, load_id, line, '{log}' AS log, {time} {_SELECTED[log]}
              FROM (FROM {state.rows(log)} WHERE {chosen}) JOIN {state.vehicle_keys} USING (vehicle_key)"""
    return query(state.connection, sql)


def _in_fleet_unit(rows: pl.DataFrame, fleet_unit: str) -> pl.DataFrame:
    """Convert what can be converted. Any other row keeps its own unit."""
    factors = {name: km / KILOMETRES[fleet_unit] for name, km in KILOMETRES.items() if fleet_unit in KILOMETRES}
    own = pl.coalesce("unit", "load_unit", pl.lit(fleet_unit))
    factor = own.replace_strict(factors | {fleet_unit: 1.0}, default=None, return_dtype=pl.Float64)
    unit = pl.when(factor.is_null()).then(own).otherwise(pl.lit(fleet_unit))
    return rows.with_columns(value=pl.col("value") * factor.fill_null(1), unit=unit).drop("load_unit")


def _with_findings(rows: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_row_index("row")
    found = rows.join(findings.drop("vehicle_id", "log"), on=["load_id", "line"])
    in_cells = found.filter(pl.col("sheet_column").is_not_null())
    is_meant = pl.Series([_is_about_cell(row) for row in in_cells.iter_rows(named=True)], dtype=pl.Boolean)
    found = pl.concat([found.filter(pl.col("sheet_column").is_null()), in_cells.filter(is_meant)])
    is_aside = pl.col("code").is_in(SET_ASIDE) & (pl.col("action") == "ignored")
    fates = found.group_by("row").agg(is_kept=~is_aside.any(), remarks=pl.col("detail").unique().sort())
    return rows.join(fates, on="row", how="left").drop("row").with_columns(pl.col("is_kept").fill_null(True))


def _is_about_cell(row: dict[str, Any]) -> bool:
    """With dates across the top, a line has many cells. A finding names the one that it means by its value or day."""
    if row["code"] == "other_unit":
        return bool(row["is_other_meter"])
    if row["code"] == "date_outlier":
        return f"{row['time']:%Y-%m-%d}" in row["detail"]
    named = map(float, re.findall(r"-?\d+(?:\.\d+)?", re.sub(r'"[^"]*"', "", row["detail"])))
    return (
        row["action"] != "rejected" and row["value"] is not None and any(abs(row["value"] - n) < 0.051 for n in named)
    )


def in_local_time(rows: pl.DataFrame, zone: str) -> pl.DataFrame:
    """The frame with each of its times as the fleet's clocks showed it."""
    return rows.with_columns(to_local(column, zone).alias(column.name) for column in rows.select(pl.col(pl.Datetime)))


def card_of(vehicle_id: str, rows: pl.DataFrame, results: Results, zone: str) -> VehicleCard:
    """The card of one vehicle, from its `vehicle_rows`. Kept readings are thinned; nothing else is."""
    rows = rows.drop_nulls("time")
    is_measure = pl.col("log").is_in(["odometer", "usage"]) & (pl.col("unit") == results.unit)
    is_service = (pl.col("log") == "downtime") & pl.col("words").is_not_null()
    is_order = (pl.col("log") == "failures") & (pl.col("kind") != "credit")
    place, count = (each.over("log", "is_kept") for each in (pl.int_range(pl.len()), pl.len()))
    is_drawn = (place % (count // MOST_POINTS + 1) == 0) | (place == count - 1) | ~pl.col("is_kept")
    marks = rows.filter(is_measure | is_service | is_order).filter(is_drawn | ~is_measure).select(MARKS.names())
    outages = _outages(rows.filter("is_kept"), results, zone)
    return VehicleCard(vehicle_id, in_local_time(marks, zone), in_local_time(outages, zone))


def _outages(rows: pl.DataFrame, results: Results, zone: str) -> pl.DataFrame:
    """Those of the logs of states. With no such log, a vehicle is down from each failure to the end of its repair."""
    if not results.logs & {"downtime", "status"}:
        repairs = rows.filter(pl.col("until") > pl.col("time"), log="failures")
        kind = pl.when(kind="planned").then(pl.lit("maintenance")).otherwise(pl.lit("repair"))
        return repairs.select(kind=kind, start="time", end="until").cast(OUTAGES)
    parts = [rows.filter(log="downtime").select("kind", start="time", end="until")]
    if len(statuses := rows.filter(log="status")):
        kept = results.detail(FlaggedCards)
        sheets = {load: DailySheet(*sheet) for load, sheet in (kept.daily_sheets if kept else {}).items()}
        statuses = statuses.select("load_id", "line", vehicle=0, changed_at="time", status="kind")
        parts.append(as_downtime(statuses, sheets, zone).select("kind", start="started_at", end="ended_at"))
    return pl.concat(part.cast(OUTAGES) for part in parts)
