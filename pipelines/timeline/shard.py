"""The per-vehicle work, for one shard of vehicles: frames in, frames out, and nothing shared but the plan.

Vehicles are numbered from 0 within the shard. No result depends on which other vehicles are in it.
"""

from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Bools, Ints
from pipelines.logs import CHOICES, LOGS, STATES
from pipelines.timeline.clock import DAY, EARLIEST, HOUR, LATEST, day_starts, overlap, seconds
from pipelines.timeline.odometer import Readings, clean
from pipelines.timeline.plan import PREDICTED_RECORDS, Plan
from pipelines.timeline.states import REPAIR, STORAGE, WAITING, Intervals, States
from pipelines.timeline.usage import Observed, Track, calendar_track, place_failures, span_index

Frames = dict[str, pl.DataFrame]
TRACES, TRACE_POINTS = 4, 150
RATE_RECORDS = 5
RECENT = 365 * DAY
LATELY = 92 * DAY
FINDING_SCHEMA = pl.Schema(
    {
        "load_id": pl.Int32,
        "line": pl.Int32,
        "code": pl.String,
        "action": pl.String,
        "vehicle": pl.Int32,
        "detail": pl.String,
    }
)


def build_shard(rows: Frames, plan: Plan) -> Frames:
    return _Shard(rows, plan).frames()


def _codes(column: pl.Series) -> Ints:
    """A choice as its place in CHOICES, where the first is the default."""
    return column.cast(pl.Enum(CHOICES[column.name])).to_physical().fill_null(0).cast(pl.Int8).to_numpy()


def _in_seconds(hours: pl.Series) -> Ints:
    return (hours * HOUR).round().cast(pl.Int64).fill_null(0).to_numpy()


class _Shard:
    def __init__(self, rows: Frames, plan: Plan) -> None:
        self.plan, self.register = plan, rows["vehicles"]
        self.size = len(self.register)
        self.findings = [pl.DataFrame(schema=FINDING_SCHEMA)]
        self.odometer, self.downtime = self._dated(rows, "odometer"), self._dated(rows, "downtime")
        failures = self._dated(rows, "failures")
        # A full order, so that sums do not depend on the order of rows in the files.
        self.failures = failures.sort("vehicle", "failed_at", pl.exclude("vehicle", "failed_at", "load_id", "line"))
        self.failed_vehicle, self.failed_at = self.failures["vehicle"].to_numpy(), seconds(self.failures["failed_at"])
        self.cause = _codes(self.failures["cause"])
        self.in_service = day_starts(seconds(self.register["in_service"], EARLIEST), plan.zone)
        self.retired = day_starts(seconds(self.register["retired"]), plan.zone)
        self.fitted = seconds(self.register["diagnostics_from"])

    def _note(self, rows: pl.DataFrame, code: str, action: str, detail: str | pl.Expr) -> None:
        if len(rows):
            detail = pl.lit(detail) if isinstance(detail, str) else detail
            found = rows.with_columns(code=pl.lit(code), action=pl.lit(action), detail=detail)
            self.findings.append(found.select(FINDING_SCHEMA.names()).cast(FINDING_SCHEMA))

    def _dated(self, rows: Frames, log: str) -> pl.DataFrame:
        frame, time = rows[log], LOGS[log].time or ""
        if log not in self.plan.extents:
            return frame
        first, last = self.plan.extents[log].span
        stray = ~frame[time].to_physical().is_between(first * 10**6, (last + 1) * 10**6, closed="left")
        if log == "downtime":
            stray &= frame["kind"] != "storage"
        if not stray.any():
            return frame
        said = pl.format("{} is over a year from the rest of its log. ", pl.col(time).dt.date())
        inside = frame[time].dt.epoch("s").is_between(*self.plan.asked, closed="left")
        self._note(frame.filter(stray & inside), "date_outlier", "kept", said + "The period asked for holds it.")
        detail = said + "Correct the date, or if it is right, take it in with --from or --to."
        self._note(frame.filter(stray & ~inside), "date_outlier", "ignored", detail)
        return frame.filter(~stray | inside)

    def _in_period(self, time: Ints) -> Bools:
        return (self.plan.span[0] <= time) & (time < self.plan.span[1])

    def frames(self) -> Frames:
        plan = self.plan
        readings = Readings.of(self.odometer, self.size)
        meter, traces = self._clean(readings)
        repairs = self._repair_times(meter)
        intervals, episodes = self._intervals(meter, repairs)
        first, last, last_record = self._service(readings, intervals)
        track = meter
        if plan.unit == "days":
            spans = plan.usage_spans or [(0, 0)]
            track = calendar_track(np.maximum(first, spans[0][0]), np.minimum(last, spans[-1][1]), self.in_service)
        observed = Observed.of(track, self.in_service, self.retired, plan.usage_spans)
        states = States(intervals, self.size)
        months, vehicles = self._sums(track, observed, states, first, last)

        end = plan.span[1]
        seen_until = np.where(observed.end > observed.start, observed.end, EARLIEST).max(axis=1)
        gone = ~self.register["registered"].to_numpy() & (last_record < end - 31 * DAY)
        in_service = (first < end) & (self.retired >= end) & ~gone
        vehicles |= {
            "mostly_dropped": 2 * np.diff(meter.bounds) < np.diff(readings.bounds),
            "has_records": last_record > EARLIEST,
            "in_service": in_service & ~states.stored_at(end),
            "active": in_service & (seen_until >= end - LATELY),
            "age": track.age_at(np.arange(self.size), end),
            "fitted_age": np.where(self.fitted < end, track.age_at(np.arange(self.size), self.fitted), np.inf),
        }
        vehicle, span = np.nonzero(observed.end > observed.start)
        ages = {"start": observed.start_age[vehicle, span], "end": observed.end_age[vehicle, span]}
        failures = self._placed(track, observed, repairs, first, last)
        return {
            "vehicles": pl.DataFrame(vehicles).with_row_index("vehicle"),
            "months": pl.DataFrame(months),
            "windows": pl.DataFrame({"vehicle": vehicle, "span": span, **ages}),
            "failures": failures,
            "episodes": episodes,
            "traces": traces,
            "findings": pl.concat(self.findings),
        }

    def _clean(self, readings: Readings) -> tuple[Track, pl.DataFrame]:
        cleaned = clean(readings, self.plan.per_day, self.plan.fleet_rate)
        outliers = np.flatnonzero(~cleaned.kept)
        shown = pl.col("odometer").round(1).cast(pl.String).str.strip_suffix(".0")
        for places, code, action, detail in (
            (outliers, "odometer_outlier", "ignored", "{} does not fit this vehicle's other readings."),
            (
                cleaned.changes,
                "meter_change",
                "adjusted",
                "A new meter starts at {}. The gap is bridged at the usual rate.",
            ),
            (cleaned.rollovers, "meter_rollover", "adjusted", "The meter rolled over to {}."),
        ):
            self._note(self.odometer[readings.row[places]], code, action, pl.format(detail, shown))
        kept, age = cleaned.kept, readings.value
        offset = np.broadcast_to(0.0, len(kept) - len(outliers))
        if len(cleaned.changes) or len(cleaned.rollovers):
            age, offset = age + cleaned.offset, cleaned.offset[kept]
        track = Track(self.size, readings.vehicle[kept], readings.time[kept], age[kept], offset)

        doubted = np.concatenate([outliers, cleaned.changes, cleaned.rollovers])
        doubts = np.bincount(readings.vehicle[doubted], minlength=self.size)
        worst = np.lexsort((self.register["rank"].to_numpy(), -doubts))[:TRACES]
        drawn = [np.empty(0, np.int64)]
        for vehicle in worst[doubts[worst] > 0]:
            own = np.arange(*readings.bounds[vehicle : vehicle + 2])
            for part in (own[cleaned.kept[own]], own[~cleaned.kept[own]]):
                drawn.append(part[:: len(part) // TRACE_POINTS + 1])
        rows = np.unique(np.concatenate(drawn))
        points = {
            "vehicle": readings.vehicle,
            "time": readings.time,
            "raw": readings.value,
            "age": age,
            "kept": cleaned.kept,
        }
        traces = {name: column[rows] for name, column in points.items()} | {"doubts": doubts[readings.vehicle[rows]]}
        return track, pl.DataFrame(traces)

    def _settle_open(
        self, rows: pl.DataFrame, start: Ints, is_open: Bools, usual: Any, meter: Track
    ) -> tuple[Ints, Bools]:
        """Ends for open intervals: LATEST, or the usual duration if the vehicle has run since. Also which those are."""
        places = np.flatnonzero(is_open)
        vehicle, last_failure = rows["vehicle"].to_numpy()[places], np.full(self.size, EARLIEST)
        if len(places) and "failures" in self.plan.logs:
            unplanned = self.cause != CHOICES["cause"].index("planned")
            np.maximum.at(last_failure, self.failed_vehicle[unplanned], self.failed_at[unplanned])
        elif len(places):
            repairs = self.downtime.filter(kind="repair")
            np.maximum.at(last_failure, repairs["vehicle"].to_numpy(), seconds(repairs["started_at"]))
        forgotten = np.zeros(len(start), bool)
        forgotten[places] = meter.has_run_since(vehicle, start[places]) | (last_failure[vehicle] >= start[places] + DAY)
        relevant = is_open & (start < self.plan.span[1])
        detail = "It has no end, but the vehicle has run since. It gets the median duration of its kind. Enter the end."
        self._note(rows.filter(relevant & forgotten), "still_open", "adjusted", detail)
        self._note(
            rows.filter(relevant & ~forgotten), "still_open", "kept", "It has no end, so it runs to the window's end."
        )
        return np.where(forgotten, start + np.round(usual).astype(np.int64), LATEST), forgotten

    def _repair_times(self, meter: Track) -> dict[str, Any]:
        rows = self.failures
        started = seconds(rows["repair_started_at"].fill_null(rows["failed_at"]))
        dated = rows["restored_at"].is_not_null().to_numpy()
        finished = dated | rows["repair_hours"].is_not_null().to_numpy()
        is_open = rows["is_open"].to_numpy() & self.plan.failure_durations
        guessed, forgotten = self._settle_open(rows, started, is_open, self.plan.usual_seconds["failure"], meter)
        end = np.where(dated, seconds(rows["restored_at"]), started + _in_seconds(rows["repair_hours"]))
        duration = np.where(dated, (end - started) / HOUR, rows["repair_hours"].to_numpy())
        return {
            "started": started,
            "end": np.where(is_open, guessed, end),
            "known": finished | is_open,
            "duration": duration,
            "open": is_open & ~forgotten,
        }

    def _intervals(self, meter: Track, repairs: dict[str, Any]) -> tuple[Intervals, pl.DataFrame]:
        """The states, from the downtime log or else from the failure log; and the downtime log's repair episodes."""
        rows = self.downtime
        start, kind = seconds(rows["started_at"]), _codes(rows["kind"])
        is_open = (rows["ended_at"].is_null() & rows["hours"].is_null()).to_numpy()
        usual = np.array([self.plan.usual_seconds[name] for name in STATES])[kind]
        guessed, forgotten = self._settle_open(rows, start, is_open, usual, meter)
        end = np.where(
            rows["ended_at"].is_null().to_numpy(), start + _in_seconds(rows["hours"]), seconds(rows["ended_at"])
        )
        intervals = Intervals.ordered(
            rows["vehicle"].to_numpy(), start, np.where(is_open, guessed, end), kind, np.arange(len(rows))
        )
        doubled = intervals.overlapping() & (intervals.start < self.plan.span[1]) & (intervals.end > self.plan.span[0])
        detail = "It overlaps an earlier interval. Each hour counts once, in the state that ranks first."
        self._note(rows[intervals.row[doubled]], "downtime_overlap", "adjusted", detail)

        merged = intervals.where(
            (intervals.kind == REPAIR) & ~forgotten[intervals.row] & (not self.plan.failure_durations)
        ).merged()
        merged = merged.where(self._in_period(merged.start))
        episodes = pl.DataFrame(
            {
                "vehicle": merged.vehicle,
                "time": merged.start,
                "duration": np.where(merged.end < LATEST, (merged.end - merged.start) / HOUR, np.nan),
                "open": merged.end == LATEST,
                "improved": merged.start >= self.fitted[merged.vehicle],
            }
        )
        if "downtime" not in self.plan.logs:
            down = np.flatnonzero(repairs["known"] & (self.cause == 0))
            started, kinds = repairs["started"][down], np.repeat([WAITING, REPAIR], len(down))
            times = np.append(self.failed_at[down], started), np.append(started, repairs["end"][down])
            intervals = Intervals.ordered(np.tile(self.failed_vehicle[down], 2), *times, kinds, np.tile(down, 2))
        return intervals, episodes

    def _service(self, readings: Readings, intervals: Intervals) -> tuple[Ints, Ints, Ints]:
        """When each vehicle's time window starts and ends, before the logs' spans cut it; and its last record."""
        plan, read = self.plan, np.flatnonzero(np.diff(readings.bounds))
        first, last, records = np.full(self.size, LATEST), np.full(self.size, EARLIEST), np.diff(readings.bounds)
        first[read], last[read] = readings.time[readings.bounds[read]], readings.time[readings.bounds[read + 1] - 1]
        closed = np.where(intervals.end < LATEST, np.maximum(intervals.end - 1, intervals.start), intervals.start)
        for vehicle, start, end in (
            (self.failed_vehicle, self.failed_at, self.failed_at),
            (intervals.vehicle, intervals.start, closed),
        ):
            np.minimum.at(first, vehicle, start)
            np.maximum.at(last, vehicle, end)
        records = records + np.bincount(self.failed_vehicle, minlength=self.size)
        records = records + np.bincount(self.downtime["vehicle"].to_numpy(), minlength=self.size)
        opens, closes = day_starts(first, plan.zone), day_starts(last, plan.zone, days_later=1)
        cut_start, cut_end = self.in_service == EARLIEST, ~self.register["registered"].to_numpy()
        nobody = cut_end & (records == 0)
        if "odometer" not in plan.logs:
            # A handful of records that happen to lie close together give no rate.
            rate = np.where(records >= RATE_RECORDS, records / np.maximum(closes - opens, DAY), 0)
            data = [extent.span for extent in plan.extents.values() if len(extent.count)] or [plan.span]
            data_start, data_end = (
                min(*(span[0] for span in data), plan.span[0]),
                max(*(span[1] for span in data), plan.span[1]),
            )
            cut_start &= rate * (opens - data_start) >= PREDICTED_RECORDS
            cut_end &= rate * (data_end - closes) >= PREDICTED_RECORDS
        start = np.where(nobody, LATEST, np.where(cut_start, opens, self.in_service))
        return start, np.where(cut_end, closes, self.retired), last

    def _sums(
        self, track: Track, observed: Observed, states: States, first: Ints, last: Ints
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Every additive measure by vehicle and month, and by vehicle: in all, and since the diagnostic system."""
        plan, edges = self.plan, self.plan.edges
        extra = [np.clip(self.fitted, *plan.span), np.full(self.size, max(plan.span[1] - RECENT, plan.span[0]))]
        times = np.column_stack([np.broadcast_to(edges, (self.size, len(edges))), *extra])
        ages = track.age_at(np.arange(self.size)[:, None], times)
        running: dict[str, Any] = dict(zip(("usage", "days"), observed.until(times, ages), strict=True))
        clocks = states.clocks(times)

        def run_clocks(prefix: str, names: tuple[str, ...], windows: list[tuple[Ints, Ints]]) -> None:
            parts = [states.seconds_between(clocks, start, end, names) for start, end in windows]
            running.update({prefix + name: sum((part[name] for part in parts), np.zeros_like(times)) for name in names})

        def cut(spans: list[tuple[int, int]], start: Ints = first) -> list[tuple[Ints, Ints]]:
            return [(np.maximum(start, low), np.minimum(last, high)) for low, high in spans if plan.has_states]

        run_clocks("hours_", ("up", *STATES), cut(plan.state_spans))
        run_clocks("after_storage_", ("up", "repair"), cut(plan.state_spans, np.maximum(first, states.left_storage())))
        run_clocks("covered_", ("up",), cut(overlap(plan.state_spans, plan.usage_spans)))
        run_clocks("observed_", (STATES[STORAGE],), list(zip(observed.start.T, observed.end.T, strict=True)))

        months, vehicles, end = {}, {}, len(edges) - 1
        for name, total in running.items():
            unit = 1 if name in ("usage", "days") else HOUR
            vehicles[name] = (total[:, end] - total[:, 0]) / unit
            vehicles[f"improved_{name}"] = (total[:, end] - total[:, -2]) / unit
            vehicles[f"baseline_{name}"] = (total[:, -2] - total[:, 0]) / unit
            vehicles[f"recent_{name}"] = (total[:, end] - total[:, -1]) / unit
            if name != "observed_storage":
                months[name] = np.diff(total[:, : end + 1]).ravel() / unit
        months["start_age"] = np.clip(ages[:, :end], observed.start_age[:, :1], np.inf).ravel()
        return months, vehicles

    def _placed(
        self, track: Track, observed: Observed, repairs: dict[str, Any], first: Ints, last: Ints
    ) -> pl.DataFrame:
        """The period's failures, of every cause."""
        plan, rows, vehicle, time = self.plan, self.failures, self.failed_vehicle, self.failed_at
        age, span, conflict = place_failures(track, observed, vehicle, time, rows["odometer"].to_numpy())
        in_period = self._in_period(time)
        detail = pl.format(
            "The vehicle was not at {} within 31 days and inside its window. The age is interpolated.", "odometer"
        )
        self._note(rows.filter(conflict), "failure_odometer_conflict", "adjusted", detail)
        detail_text = (
            "It lies outside the vehicle's window of usage, so it counts in time metrics but not in the failure flow."
        )
        self._note(rows.filter(in_period & (span < 0) & (self.cause == 0)), "failure_unplaced", "kept", detail_text)
        timed = (
            (span_index(overlap(plan.state_spans, plan.usage_spans), time) >= 0)
            & (first[vehicle] <= time)
            & (time < last[vehicle])
        )
        return (
            rows.select("vehicle", "load_id", "line", "subsystem", "description", "labor_hours", "cost")
            .with_columns(
                time=time,
                cause=self.cause,
                repair_class=_codes(rows["repair_class"]),
                age=age,
                span=span,
                timed=timed,
                improved=time >= self.fitted[vehicle],
                duration=repairs["duration"],
                outage=repairs["duration"] + (repairs["started"] - time) / HOUR,
                open=repairs["open"],
                open_hours=np.where(repairs["open"], (plan.span[1] - repairs["started"]) / HOUR, np.nan),
            )
            .filter(in_period)
        )
