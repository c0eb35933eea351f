"""Each vehicle's time window, and all that adds up over it: usage, days and the hours of each state."""

from typing import Any

import numpy as np

from estimators.estimate import Ints
from pipelines.definitions.logs import STATES
from pipelines.timeline.clock import DAY, EARLIEST, HOUR, LATEST, day_starts, overlap
from pipelines.timeline.odometer import Readings
from pipelines.timeline.plan import PREDICTED_RECORDS
from pipelines.timeline.rows import ShardRows
from pipelines.timeline.states import STORAGE, Intervals, States
from pipelines.timeline.usage import Observed, Track

RATE_RECORDS = 5
RECENT = 365 * DAY


def time_windows(shard: ShardRows, readings: Readings, intervals: Intervals) -> tuple[Ints, Ints, Ints]:
    """When each vehicle's time window starts and ends, before the logs' spans cut it; and its last record."""
    plan, read = shard.plan, np.flatnonzero(np.diff(readings.bounds))
    first, last, records = np.full(shard.size, LATEST), np.full(shard.size, EARLIEST), np.diff(readings.bounds)
    first[read], last[read] = readings.time[readings.bounds[read]], readings.time[readings.bounds[read + 1] - 1]
    closed = np.where(intervals.end < LATEST, np.maximum(intervals.end - 1, intervals.start), intervals.start)
    for vehicle, start, end in (
        (shard.failed_vehicle, shard.failed_at, shard.failed_at),
        (intervals.vehicle, intervals.start, closed),
    ):
        np.minimum.at(first, vehicle, start)
        np.maximum.at(last, vehicle, end)
    records = records + np.bincount(shard.failed_vehicle, minlength=shard.size)
    records = records + np.bincount(shard.downtime["vehicle"].to_numpy(), minlength=shard.size)
    opens, closes = day_starts(first, plan.zone), day_starts(last, plan.zone, days_later=1)
    cut_start, cut_end = shard.in_service == EARLIEST, ~shard.register["registered"].to_numpy()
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
    start = np.where(nobody, LATEST, np.where(cut_start, opens, shard.in_service))
    return start, np.where(cut_end, closes, shard.retired), last


def additive_sums(
    shard: ShardRows, track: Track, observed: Observed, states: States, first: Ints, last: Ints
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Every additive measure by vehicle and month, and by vehicle: in all, and since the diagnostic system."""
    plan, edges = shard.plan, shard.plan.edges
    extra = [np.clip(shard.fitted, *plan.span), np.full(shard.size, max(plan.span[1] - RECENT, plan.span[0]))]
    times = np.column_stack([np.broadcast_to(edges, (shard.size, len(edges))), *extra])
    ages = track.age_at(np.arange(shard.size)[:, None], times)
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
