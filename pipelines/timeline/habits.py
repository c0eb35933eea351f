"""Habits of record-keeping that bend the failure flow: readings taken only at repairs, and many rows to a visit."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from estimators.estimate import divide
from estimators.histories import run_starts
from pipelines.timeline.clock import DAY, HOUR, is_midnight
from pipelines.timeline.plan import Plan
from pipelines.timeline.rows import Cause, Frames

# A habit is recognized where something happens this many times oftener than by chance, at this significance.
TIMES_CHANCE, SIGNIFICANCE = 3, 1e-3
# Rows this close are taken for one visit. Booking in working hours makes that this much likelier by chance.
ONE_VISIT, WORKING_HOURS_FACTOR = HOUR, 3


def _beyond_chance(count: float, by_chance: float, times: float = TIMES_CHANCE) -> bool:
    """Whether a count is well above a Poisson one with the mean `by_chance`."""
    return bool(count >= max(times * by_chance, 3) and special.gammainc(count, by_chance) < SIGNIFICANCE)


def failures_that_made_readings(frames: Frames) -> pl.DataFrame:
    """The failures that open or close a window, if the odometer is read because a vehicle failed. Otherwise none.

    Such a failure is in the window only because it made it, so counting it overstates the flow. Both ends must show
    the habit: defects on delivery open windows too, and write-offs close them, and those are failures like any other.
    """
    edges, vehicles, records = frames["edge_failures"], frames["vehicles"], frames["failure_records"]
    days = np.maximum(vehicles["known_until"].to_numpy() - vehicles["known_from"].to_numpy(), 0) / DAY
    edges = edges.filter(days[edges["vehicle"].to_numpy()] > 0)
    n_inside = np.count_nonzero(days[records["vehicle"].to_numpy()]) - len(edges)
    by_chance = np.count_nonzero(days) * min(float(divide(n_inside + 1, days.sum())), 1)
    counts = (edges.filter(edge=closes)["vehicle"].n_unique() for closes in (False, True))
    return edges if all(_beyond_chance(count, by_chance) for count in counts) else edges.clear()


@dataclass(frozen=True)
class SplitVisits:
    """The failures that closely follow another of their vehicle, and how many of them chance does not explain."""

    rows: pl.DataFrame
    excess: float
    n_failures: int


def split_visits(plan: Plan, frames: Frames) -> SplitVisits | None:
    """Rows that look like further lines of one visit, if there are clearly more than chance gives.

    Rows that name a part are left alone, as are those of a source that says its repeated rows are real.
    """
    real = [load for load, origin in plan.origins.items() if origin.keeps_duplicates]
    rows = frames["failures"].select("vehicle", "time", "load_id", "line", "cause", "component").drop_nulls("time")
    rows = rows.filter(cause=Cause.TECHNICAL.value)
    n_failures = len(rows)
    rows = rows.filter(pl.col("component").is_null(), ~pl.col("load_id").is_in(real))
    if plan.merge_seconds is not None or not len(rows):
        return None
    vehicle, time = rows["vehicle"].to_numpy(), rows["time"].to_numpy()
    follows = ~run_starts(vehicle)
    gap = np.where(follows, np.diff(time, prepend=0), np.inf)
    close = gap <= ONE_VISIT

    # By chance, a vehicle's next failure comes at its own rate. With dates alone, any two of one day coincide.
    n_visits = np.bincount(vehicle[~close], minlength=len(frames["vehicles"]))
    seconds = np.maximum(np.bincount(vehicle[follows], gap[follows], len(n_visits)), DAY)
    rate = np.maximum(n_visits - 1, 0) / seconds
    reach = np.where(is_midnight(time, plan.zone), DAY / 2, WORKING_HOURS_FACTOR * ONE_VISIT)
    by_chance = float(np.sum(np.minimum(rate[vehicle] * reach, 1)[follows]))
    if not _beyond_chance(close.sum(), by_chance, times=1.5):
        return None
    return SplitVisits(rows.filter(close), close.sum() - by_chance, n_failures)
