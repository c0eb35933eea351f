"""The source rows behind a figure, each with the part that it played."""

import numpy as np
import polars as pl

from estimators.decisions.entries import name_key
from estimators.doubts import Basis, logs_behind
from estimators.metrics.declaration import Scope
from pipelines.audit.selection import Selection
from pipelines.definitions.logs import CHOICES
from pipelines.ingest.zones import to_local
from pipelines.timeline.clock import EARLIEST, LATEST, as_times, seconds
from pipelines.timeline.plan import DOWNTIME_END
from pipelines.timeline.usage_log import row_ends, row_starts
from pipelines.warehouse.sql import query
from pipelines.warehouse.state import State

COLUMNS = ("role", "file", "line", "vehicle_id", "detail")
IN_ORDER = "OVER (PARTITION BY vehicle_key ORDER BY {0}, load_id, line)"


def source_rows(state: State, selection: Selection) -> pl.DataFrame:
    """The rows of each log that the metric rests on, under COLUMNS, and then those that were set aside."""
    plan, facts = selection.fleet.plan, set(selection.metric.rests_on)
    logs = logs_behind(facts - {Basis.DURATIONS}, plan.logs)
    if Basis.DURATIONS in facts:
        logs |= {"failures"} if plan.failure_durations else {"downtime", "status"}
    if selection.group[0] in (grouping.name for grouping in selection.fleet.groupings):
        logs |= logs_behind([Basis.GROUPS], plan.logs)
    finder = _Finder(state, selection)
    listers = {
        "odometer": finder.readings,
        "usage": finder.usage,
        "downtime": finder.downtime,
        "status": finder.statuses,
        "assignments": finder.assignments,
        "vehicles": finder.register,
    }
    parts = [finder.failures()] if "failures" in logs else []
    parts += [finder.credits()] if Basis.COST in facts and "failures" in plan.logs else []
    parts += [finder.window_ends()] if Basis.USAGE in facts and "events" in plan.logs else []
    parts += [lister() for log, lister in listers.items() if log in logs & plan.logs]
    parts.append(finder.set_aside(logs))
    files = state.loads.select("load_id", "file")
    located = (part.join(files, on="load_id").sort("role", "file", "load_id", "line").select(COLUMNS) for part in parts)
    return pl.concat(located, how="vertical_relaxed")


class _Finder:
    """Lists one log's rows at a time, each with its `role` and a `detail` in words."""

    def __init__(self, state: State, selection: Selection) -> None:
        self.state, self.selection, self.fleet = state, selection, selection.fleet
        self.ids = self.fleet.timeline.ids.filter(pl.Series(selection.vehicles))
        self.aside = self.fleet.timeline.findings.filter(pl.col("action").is_in(["rejected", "ignored"]))
        facts = selection.metric.rests_on
        self.only_repairs = Basis.DURATIONS in facts and Basis.STATES not in facts
        self.only_services = Basis.SERVICES in facts and Basis.STATES not in facts

    def _stored(self, log: str, columns: str, condition: str = "true") -> pl.DataFrame:
        """The chosen vehicles' rows in force, less those that the timeline set aside."""
        connection = self.state.connection
        connection.register("chosen_vehicles", self.ids.to_frame("vehicle_id"))
        connection.register("rows_aside", self.aside.select("load_id", "line"))
        return query(
            connection,
            f"""SELECT load_id, line, vehicle_id, {columns}
                FROM {self.state.rows(log)} JOIN {self.state.vehicle_keys} USING (vehicle_key)
                SEMI JOIN chosen_vehicles USING (vehicle_id) ANTI JOIN rows_aside USING (load_id, line)
                WHERE {condition}""",
        )

    def _in_chosen_time(self, rows: pl.DataFrame) -> pl.Series:
        """Of rows that bear on the time from `since` to `until`. An empty one of those means no bound."""
        ids = self.fleet.timeline.ids
        vehicle = rows["vehicle_id"].replace_strict(ids, np.arange(len(ids)), return_dtype=pl.Int64).to_numpy()
        start = seconds(rows["since"], EARLIEST)
        return pl.Series(self.selection.overlaps(vehicle, start, np.maximum(seconds(rows["until"], LATEST), start + 1)))

    def _local(self, times: pl.Series) -> pl.Series:
        return to_local(times, self.fleet.plan.zone).dt.to_string("%Y-%m-%d %H:%M")

    def failures(self) -> pl.DataFrame:
        timeline, chosen = self.fleet.timeline, self.selection.failures
        rows = timeline.failures.with_columns(
            role=np.where(self.selection.counted, "Failures counted", "Failures not counted here")
        ).filter(chosen)
        age = pl.format("age {}", pl.col("age").round(1))
        detail = pl.concat_str(
            self._local(pl.from_epoch(rows["time"]).cast(pl.Datetime("us"))),
            pl.col("cause").replace_strict(dict(enumerate(CHOICES["cause"])), return_dtype=pl.String),
            pl.col("subsystem", "component", "position").cast(pl.String),
            pl.when(pl.col("window") >= 0).then(age).otherwise(pl.lit("outside the windows")),
            pl.format("repair {} h", pl.col("duration").fill_nan(None).round(2)),
            pl.format("labor {} h", "labor_hours"),
            pl.format("cost {}", pl.col("cost").round(2)) if Basis.COST in self.selection.metric.rests_on else None,
            separator=", ",
            ignore_nulls=True,
        )
        return rows.with_columns(vehicle_id=timeline.ids.gather(rows["vehicle"]), detail=detail)

    def credits(self) -> pl.DataFrame:
        rows = self._stored("failures", "failed_at AS since, failed_at AS until, cost", "is_credit")
        rows = rows.filter(self._in_chosen_time(rows))
        detail = pl.format("{}, {}", self._local(rows["since"]), "cost")
        return rows.with_columns(role=pl.lit("Credits, taken off the cost of their orders"), detail=detail)

    def readings(self) -> pl.DataFrame:
        """A reading bears on the time from the one before it to the one after it, over which usage is interpolated."""
        order = IN_ORDER.format("read_at")
        rows = self._stored(
            "odometer",
            f"read_at, odometer, unit, lag(read_at, 1, read_at) {order} AS since, "
            f"lead(read_at, 1, read_at) {order} AS until",
            str(self.fleet.plan.unit != "days"),
        )
        rows = rows.filter(self._in_chosen_time(rows))
        value = pl.concat_str("odometer", "unit", separator=" ", ignore_nulls=True)
        detail = pl.format("{}, {}", self._local(rows["read_at"]), value)
        return rows.with_columns(role=pl.lit("Odometer readings"), detail=detail)

    def usage(self) -> pl.DataFrame:
        plan, rows = self.fleet.plan, self._stored("usage", "usage, unit, started_at, ended_at")
        starts = row_starts(rows, plan.usage_shapes, plan.zone)
        ends = row_ends(rows, plan.usage_shapes, plan.zone)[0] if len(rows) else np.empty(0, np.int64)
        rows = rows.with_columns(since=as_times(starts), until=as_times(ends))
        rows = rows.filter(self._in_chosen_time(rows))
        value = pl.concat_str("usage", "unit", separator=" ", ignore_nulls=True)
        detail = pl.format("from {}, {}", self._local(rows["since"]), value)
        return rows.with_columns(role=pl.lit("Usage rows"), detail=detail)

    def window_ends(self) -> pl.DataFrame:
        rows = self._stored("events", "event || ' at ' || age AS detail", "event <> 'failure'")
        return rows.with_columns(role=pl.lit("Ends of windows"))

    def downtime(self) -> pl.DataFrame:
        wanted = "kind = 'repair'" if self.only_repairs else "service IS NOT NULL" if self.only_services else "true"
        columns = f"concat_ws(' ', kind, service) AS state, kind, started_at AS since, {DOWNTIME_END} AS until"
        rows = self._stored("downtime", f"service, {columns}", wanted)
        if self.only_services:
            # A greater service also resets the lesser ones that it includes.
            resetting = self.fleet.config.services_resetting(self.selection.group[1])
            rows = rows.filter(pl.Series([name_key(name) in resetting for name in rows["service"]], dtype=pl.Boolean))
        return self._intervals(rows, "Downtime intervals")

    def statuses(self) -> pl.DataFrame:
        following = f"lead(changed_at) {IN_ORDER.format('changed_at')}"
        rows = self._stored("status", f"status AS state, status AS kind, changed_at AS since, {following} AS until")
        return self._intervals(rows.filter(kind="repair") if self.only_repairs else rows, "Statuses")

    def _intervals(self, rows: pl.DataFrame, role: str) -> pl.DataFrame:
        # The first storage starts K_pr's clock, and the last service starts the next interval, however long ago.
        starts_a_clock = (rows["kind"] == "storage") & (self.selection.metric.scope == Scope.STORED)
        earlier = (starts_a_clock | self.only_services) & pl.Series(seconds(rows["since"]) < self.fleet.plan.span[1])
        rows = rows.filter(self._in_chosen_time(rows) | earlier)
        until = self._local(rows["until"]).fill_null("no end")
        detail = pl.format("{}, {} to {}", "state", self._local(rows["since"]), until)
        return rows.with_columns(role=pl.lit(role), detail=detail)

    def assignments(self) -> pl.DataFrame:
        rows = self._stored("assignments", "since, attributes")
        detail = pl.format("from {}, {}", self._local(rows["since"]), "attributes")
        return rows.with_columns(role=pl.lit("Assignments"), detail=detail)

    def register(self) -> pl.DataFrame:
        return self._stored("vehicles", "concat_ws(', ', model, depot) AS detail").with_columns(role=pl.lit("Vehicles"))

    def set_aside(self, logs: set[str]) -> pl.DataFrame:
        """A row that names no known vehicle might have belonged to any group, so it is always listed."""
        vehicle = pl.col("vehicle_id")
        stranger = ~vehicle.is_in(self.fleet.timeline.ids.implode()).fill_null(False)
        rows = self.aside.filter(pl.col("log").is_in(logs), stranger | vehicle.is_in(self.ids.implode()))
        return rows.drop("file").with_columns(
            role=pl.lit("Rows set aside"), detail=pl.format("{}: {}", "code", "detail")
        )
