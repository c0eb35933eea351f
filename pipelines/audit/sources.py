"""The source rows behind a figure, each with the part that it played."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from estimators.doubts import Basis, Group, logs_behind
from estimators.estimate import Bools
from estimators.metrics import Metric
from estimators.models.entries import Scenario
from pipelines.analysis.evidence import members
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.logs import CHOICES
from pipelines.timeline.clock import Span, days_span, next_month, overlap
from pipelines.timeline.plan import DOWNTIME_END
from pipelines.warehouse.sql import query
from pipelines.warehouse.state import State

COLUMNS = ("role", "file", "line", "vehicle_id", "detail")
AGAINST_THE_REST = ("rate_ratio", "mcf_difference.p")


def source_rows(state: State, fleet: Fleet, name: str, metric: Metric, group: Group) -> pl.DataFrame:
    finder = _Finder(state, fleet, name, group)
    from_downtime = name in ("mttr", "repairs_open") and not fleet.plan.failure_durations
    kinds = (Basis.STATES,) if from_downtime else metric.rests_on
    parts = []
    if {"failures", "durations", "labor", "cost"} & set(kinds) or (
        "states" in kinds and "downtime" not in fleet.plan.logs
    ):
        parts.append(finder.failures())
    if "usage" in kinds:
        parts += [finder.readings(), finder.window_ends()]
    if "states" in kinds:
        parts.append(finder.downtime(only_repairs=from_downtime))
    logs = logs_behind(kinds, fleet.plan.logs) - ({"downtime"} if kinds == (Basis.DURATIONS,) else set())
    parts += [finder.register(), finder.set_aside(logs)]
    files = state.loads.select("load_id", "file")
    located = (part.join(files, on="load_id").sort("role", "file", "load_id", "line").select(COLUMNS) for part in parts)
    return pl.concat(located, how="vertical_relaxed")


class _Finder:
    def __init__(self, state: State, fleet: Fleet, name: str, group: Group) -> None:
        self.state, self.fleet, self.name, self.group = state, fleet, name, group
        self.chosen = self._vehicles()
        self.ids = fleet.timeline.ids.filter(pl.Series(self.chosen)).implode()
        self.span = self._span()
        self.aside = fleet.timeline.findings.filter(pl.col("action").is_in(["rejected", "ignored"]))

    def _vehicles(self) -> Bools:
        fleet, (group_by, label) = self.fleet, self.group
        chosen = np.ones(fleet.size, bool)
        if group_by in Scenario.model_fields:
            entries = [entry for table, entry in fleet.config.entries() if (table, entry.name) == self.group]
            chosen = members(fleet, getattr(entries[0], "group", {})) if entries else chosen
        elif group_by in (grouping.name for grouping in fleet.groupings) and self.name not in AGAINST_THE_REST:
            chosen = members(fleet, {group_by: label})
        if self.name == "k_pr":
            chosen = chosen & (fleet.sums["after_storage_up"] + fleet.sums["after_storage_repair"] > 0)
        if self.group == ("diagnostics", "improved") or self.name == "diagnostics.plain_ratio":
            chosen = chosen & np.isfinite(fleet.column("fitted_age"))
        return chosen

    def _span(self) -> Span:
        if self.group[0] != "month":
            return self.fleet.plan.span
        first = date.fromisoformat(f"{self.group[1]}-01")
        month = days_span(first, next_month(first) - timedelta(days=1), self.fleet.plan.zone)
        return overlap([month], [self.fleet.plan.span])[0]

    def _stored(self, log: str, columns: str, condition: str = "true") -> pl.DataFrame:
        sql = f"""SELECT load_id, line, vehicle_id, {columns}
                  FROM {self.state.rows(log)} JOIN vehicle_keys USING (vehicle_key) WHERE {condition}"""
        rows = query(self.state.connection, sql).filter(pl.col("vehicle_id").is_in(self.ids))
        return rows.join(self.aside, on=["load_id", "line"], how="anti")

    def _local(self, time: pl.Expr) -> pl.Expr:
        return (
            time.dt.replace_time_zone("UTC").dt.convert_time_zone(self.fleet.plan.zone).dt.to_string("%Y-%m-%d %H:%M")
        )

    def failures(self) -> pl.DataFrame:
        fleet, (group_by, label), failure = self.fleet, self.group, self.fleet.failure
        rows = self.chosen[failure["vehicle"]]
        if group_by == "month":
            rows &= failure["dated"] & (failure["time"] >= self.span[0]) & (failure["time"] < self.span[1])
        elif group_by == "subsystem" and fleet.subsystems:
            rows &= fleet.subsystems.code == fleet.subsystems.find(label)
        elif group_by == "repair_class":
            rows &= failure["repair_class"] == CHOICES["repair_class"].index(label)
        elif group_by == "diagnostics":
            rows &= failure["improved"] == (label == "improved")
        role = np.where(self._counted(), "Failures counted", "Failures not counted here")
        cause = pl.col("cause").replace_strict(dict(enumerate(CHOICES["cause"])), return_dtype=pl.String)
        detail = pl.concat_str(
            self._local(pl.from_epoch("time")),
            cause,
            "subsystem",
            pl.when(pl.col("window") >= 0)
            .then(pl.format("age {}", pl.col("age").round(1)))
            .otherwise(pl.lit("outside the windows")),
            pl.format("repair {} h", pl.col("duration").fill_nan(None).round(2)),
            pl.format("labor {} h", "labor_hours"),
            separator=", ",
            ignore_nulls=True,
        )
        table = fleet.timeline.failures
        return table.with_columns(
            role=role, vehicle_id=fleet.timeline.ids.gather(table["vehicle"]), detail=detail
        ).filter(rows)

    def _counted(self) -> Bools:
        name, failure, technical = self.name, self.fleet.failure, self.fleet.technical
        if name.startswith(("labor.", "duration.")):
            known = (
                failure["labor_hours"] > 0 if name.startswith("labor.") else (failure["duration"] > 0) | failure["open"]
            )
            return known & ((failure["window"] >= 0) | (not name.endswith("age_slope")))
        recorded = {"mttr": "duration", "outage_hours": "outage", "labor_hours": "labor_hours", "cost": "cost"}
        if name in recorded:
            return technical & np.isfinite(failure[recorded[name]])
        if name == "repairs" or self.group[0] in ("task", "demand", "workshop"):
            return np.ones(len(technical), bool)
        if name.startswith(("hours_", "k_", "availability")):
            return technical & (np.isfinite(failure["duration"]) | failure["open"])
        special = {
            "failures_unplaced": failure["window"] < 0,
            "repairs_open": failure["open"],
            "mtbf_hours": failure["timed"],
            "subsystem_unmatched_share": failure["from_text"],
        }
        return technical & special.get(name, failure["dated"] if name.startswith("repeat_") else failure["window"] >= 0)

    def readings(self) -> pl.DataFrame:
        """Those in the period, and the nearest on each side, between which its edges are interpolated."""
        rows = self._stored("odometer", "read_at, odometer", str(self.fleet.plan.unit != "days"))
        time, (start, end) = pl.col("read_at").dt.epoch("s"), self.span
        earliest = time.filter(time <= start).max().over("vehicle_id").fill_null(start)
        latest = time.filter(time >= end).min().over("vehicle_id").fill_null(end)
        detail = pl.format("{}, {}", self._local(pl.col("read_at")), "odometer")
        return rows.filter(time.is_between(earliest, latest)).with_columns(
            role=pl.lit("Odometer readings"), detail=detail
        )

    def window_ends(self) -> pl.DataFrame:
        rows = self._stored("events", "event || ' at ' || age AS detail", "event <> 'failure'")
        return rows.with_columns(role=pl.lit("Ends of windows"))

    def downtime(self, only_repairs: bool) -> pl.DataFrame:
        start, end = self.span
        # The first storage starts K_pr's clock, however long ago it ended.
        earlier = "kind = 'storage'" if "k_pr" in self.name else "false"
        condition = f"epoch(started_at) < {end} AND (coalesce(epoch({DOWNTIME_END}) > {start}, true) OR {earlier})"
        if only_repairs:
            condition += " AND kind = 'repair'"
        rows = self._stored("downtime", f"kind, started_at, {DOWNTIME_END} AS ended_at", condition)
        detail = pl.format(
            "{}, {} to {}",
            "kind",
            self._local(pl.col("started_at")),
            self._local(pl.col("ended_at")).fill_null("no end"),
        )
        return rows.with_columns(role=pl.lit("Downtime intervals"), detail=detail)

    def register(self) -> pl.DataFrame:
        return self._stored("vehicles", "concat_ws(', ', model, depot) AS detail").with_columns(role=pl.lit("Vehicles"))

    def set_aside(self, logs: set[str]) -> pl.DataFrame:
        """A row that names no known vehicle might have belonged to any group, so it is always listed."""
        vehicle = pl.col("vehicle_id")
        stranger = ~vehicle.is_in(self.fleet.timeline.ids.implode()).fill_null(False)
        rows = self.aside.filter(pl.col("log").is_in(logs), stranger | vehicle.is_in(self.ids))
        return rows.drop("file").with_columns(
            role=pl.lit("Rows set aside"), detail=pl.format("{}: {}", "code", "detail")
        )
