"""Which vehicles and rows a piece of advice is about."""

import numpy as np

from estimators.decisions.entries import name_key
from estimators.doubts import Group
from estimators.estimate import Bools, Estimate, Floats, Ints, divide, sum_by
from estimators.histories import run_starts
from estimators.rates import means
from pipelines.analysis.evidence import members
from pipelines.analysis.fleet import Fleet, RepairClass

# A vehicle counts as new while it has run less than this many days' usage.
NEW_DAYS = 7
# A figure is doubted when more than this share of its rows is missing from it.
MOST_MISSING = 0.1
# A column is taken as absent from some exports when they lack this many of the marks that the others predict.
PREDICTED_MARKS = 20


def members_of(fleet: Fleet, group: Group) -> Bools:
    """The vehicles behind the figures of a component, a service or a `[[replacement]]` entry."""
    table, name = group
    entry = next((entry for entry in getattr(fleet.config, table) if name_key(entry.name) == name_key(name)), None)
    return members(fleet, getattr(entry, "group", {}), f'[[{table}]] "{name}"')


def opens_on_new_vehicle(fleet: Fleet) -> Bools:
    """For each window: had its vehicle run less than a week's usage? An age counted from a first row cannot say."""
    histories = fleet.histories
    week = NEW_DAYS * divide(fleet.sums["usage"], fleet.sums["days"])[histories.vehicle]
    return ((histories.start == 0) | (histories.start < week)) & ~fleet.column("age_is_relative")[histories.vehicle]


def daily_usage(fleet: Fleet) -> Floats:
    """Each vehicle's recent usage a day, storage aside. It is 0 for one that is out of service at the period's end."""
    running = np.maximum(fleet.column("recent_days") - fleet.column("recent_observed_storage") / 24, 0)
    usage = running if fleet.plan.unit == "days" else fleet.column("recent_usage")
    return np.where(fleet.column("active"), divide(usage, running), 0)


def usage_since_overhaul(fleet: Fleet) -> Floats:
    """Each vehicle's usage since its last overhaul.

    One with none on record counts from new. But in a fleet that does overhaul, it may have had one before its records
    begin, so then only the usage since that is sure.
    """
    last, windows = fleet.age_at_last(RepairClass.OVERHAUL), fleet.histories
    first_seen = np.zeros(fleet.size)
    if np.isfinite(last).any():
        is_first = run_starts(windows.vehicle)
        first_seen[windows.vehicle[is_first]] = windows.start[is_first]
    return np.maximum(fleet.column("age") - np.where(np.isfinite(last), last, first_seen), 0)


def mean_by_vehicle(fleet: Fleet, vehicle: Ints, values: Floats) -> Estimate:
    """The mean of values that each belong to a vehicle, with limits that take the vehicle as the unit."""
    sums = (sum_by(vehicle, of_row, fleet.size) for of_row in (values, values**2, None))
    totals, squares, counts = sums
    return means(totals, squares, counts, fleet.whole.code, 1, fleet.confidence)[0]


def rows_without_column(fleet: Fleet, marked: Bools, rows: Bools) -> int:
    """How many of these failures seem to come from exports that lack a column, of which `marked` shows the use.

    They are those before its first use or after its last, in files that never use it. The count is 0 unless it is
    both a large share, and too many for chance.
    """
    time, load = fleet.failures.time, fleet.timeline.failures["load_id"].to_numpy()
    if not marked.any():
        return 0
    outside = (time < time[marked].min()) | (time > time[marked].max())
    lacking = int(np.sum(rows & outside & (np.bincount(load, marked)[load] == 0)))
    predicted = lacking * marked.sum() / max(rows.sum() - lacking, 1)
    return lacking if lacking > MOST_MISSING * rows.sum() and predicted >= PREDICTED_MARKS else 0
