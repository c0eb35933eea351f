"""Odometer cleaning for a shard of vehicles: a cheap check of every step, and a search only where that fails."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints
from estimators.histories import run_starts
from pipelines.timeline.chain import FREE_DAYS, NEW_METER, ROLLOVER, Limits, marked_chain
from pipelines.timeline.clock import DAY, first_rows, moment, seconds

# A vehicle's own daily rate is believed over the fleet's once this many consistent steps support it.
SUPPORTING_STEPS = 10


@dataclass(frozen=True)
class Readings:
    """Odometer readings, in order of vehicle, time and value.

    `scale` is what each was multiplied by to be in the fleet's unit, and `marked` says that it is a new meter's first.
    `row` is its place in the frame that it came from, and `bounds` are where each vehicle's readings start.
    """

    vehicle: Ints
    time: Ints
    value: Floats
    scale: Floats
    marked: Bools
    row: Ints
    bounds: Ints

    @staticmethod
    def of(rows: pl.DataFrame, vehicles: int) -> "Readings":
        """From a shard's rows of the odometer log, in any order."""
        vehicle, time = rows["vehicle"].to_numpy(), seconds(rows["read_at"])
        value, marks = rows["odometer"].to_numpy(), rows["meter_replaced"]
        marked = marks.fill_null(False).to_numpy() if marks.any() else np.zeros(len(rows), bool)
        scale = rows["scale"].to_numpy() if "scale" in rows.columns else np.broadcast_to(1.0, len(rows))
        key, row = moment(vehicle, time), np.arange(len(rows))
        if not (key[1:] > key[:-1]).all():
            row = np.argsort(key, kind="stable")
            key = key[row]
            if (tied := key[1:] == key[:-1]).any():
                places = np.flatnonzero(np.append(tied, False) | np.append(False, tied))
                # At one instant, the old meter's last reading comes before the new one's first.
                row[places] = row[places][np.lexsort((value[row[places]], marked[row[places]], key[places]))]
            vehicle, time, value = vehicle[row], time[row], value[row]
            marked = marked[row] if marked.any() else marked
            scale = scale[row] if "scale" in rows.columns else scale
        return Readings(vehicle, time, value, scale, marked, row, first_rows(vehicle, vehicles))


@dataclass(frozen=True)
class Cleaned:
    """`offset` is what turns a kept reading into an age. The lists hold the first readings after each break."""

    kept: Bools
    offset: Floats
    changes: Ints
    rollovers: Ints

    @cached_property
    def dropped(self) -> Ints:
        """The places of the readings that were not kept."""
        return np.flatnonzero(~self.kept)


def daily_rate(time: Ints, value: Floats, per_day: float) -> tuple[float, int]:
    """One vehicle's median daily rate while it runs, and the number of consistent steps behind it.

    Only a day's last reading counts, and only steps beside another good one, so typos cannot set it.
    """
    daily = np.roll(run_starts(time // DAY), -1)
    rise, days = np.diff(value[daily]), np.maximum(np.diff(time[daily]) / DAY, 1)
    rise, days = rise[rise != 0], days[rise != 0]
    good = (rise > 0) & (rise <= per_day * days)
    if len(good) > 1:
        good &= np.append(good[1:], False) | np.append(False, good[:-1])
    return (float(np.median(rise[good] / days[good])) if good.any() else np.nan), int(good.sum())


def fleet_rate(readings: Readings, per_day: float) -> float:
    """The median of the vehicles' median daily rates, each weighted by its steps; NaN if nothing ran."""
    spans = [
        slice(start, end) for start, end in zip(readings.bounds[:-1], readings.bounds[1:], strict=True) if end > start
    ]
    found = [daily_rate(readings.time[rows], readings.value[rows], per_day) for rows in spans]
    rates, steps = np.array([pair for pair in found if pair[1]]).reshape(-1, 2).T
    return float(np.quantile(rates, 0.5, weights=steps, method="inverted_cdf")) if len(rates) else np.nan


def clean(readings: Readings, per_day: float, fleet: float) -> Cleaned:
    """Keep each vehicle's largest plausible chain of readings.

    `per_day` is the most that a vehicle can run in a day, and `fleet` is the fleet's usual daily rate.
    """
    kept, offset = np.ones(len(readings.time), bool), np.zeros(len(readings.time))
    # The cheap check: only a fall, a large rise or a long gap can make a step implausible.
    rise = np.diff(readings.value)
    gap = np.diff(readings.time)
    doubtful = np.flatnonzero((rise < 0) | (rise > per_day) | (gap > FREE_DAYS * DAY))
    doubtful = doubtful[readings.vehicle[doubtful] == readings.vehicle[doubtful + 1]]
    broken = doubtful[~Limits(per_day, fleet).allows(rise[doubtful], gap[doubtful] / DAY)]
    spikes, unsolved = _lone_spikes(readings, broken, rise, Limits(per_day, fleet))
    kept[spikes] = False

    # The search, for the few vehicles that dropping lone spikes does not mend.
    changes, rollovers = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for vehicle in unsolved:
        rows = slice(readings.bounds[vehicle], readings.bounds[vehicle + 1])
        time, value = readings.time[rows], readings.value[rows]
        own, steps = daily_rate(time, value, per_day)
        rate = np.fmax(own, fleet) if steps >= SUPPORTING_STEPS else fleet
        limits = Limits(per_day, rate, own if steps >= 2 else fleet)
        day = (time - time[0]) / DAY
        chain = marked_chain(day, value, readings.scale[rows], readings.marked[rows], limits)
        # Ages go on across a break: by the meter's capacity at a rollover, and at the usual rate to a new meter.
        new = np.flatnonzero(chain.link == NEW_METER)
        shift = chain.capacity.copy()
        old, first = chain.kept[new - 1], chain.kept[new]
        shift[new] = value[old] + np.nan_to_num(limits.usual) * (day[first] - day[old]) - value[first]
        kept[rows] = False
        kept[rows.start + chain.kept], offset[rows.start + chain.kept] = True, np.cumsum(shift)
        changes.append(rows.start + first)
        rollovers.append(rows.start + chain.kept[chain.link == ROLLOVER])
    return Cleaned(kept, offset, np.concatenate(changes), np.concatenate(rollovers))


def _lone_spikes(readings: Readings, broken: Ints, rise: Floats, limits: Limits) -> tuple[Ints, Ints]:
    """The readings that break the steps on both sides of them, where their neighbours agree; and the vehicles left.

    Two readings with a broken step between them cannot both stay, so where dropping such spikes mends every
    broken step of a vehicle, no chain is larger. The same holds for a lone broken step that only one drop mends.
    """
    vehicle, time, value = readings.vehicle, readings.time, readings.value
    owner = vehicle[broken]
    first, last = readings.bounds[owner], readings.bounds[owner + 1] - 1

    def mends(dropped: Ints) -> Bools:
        before, after = np.maximum(dropped - 1, first), np.minimum(dropped + 1, last)
        fits = limits.allows(value[after] - value[before], (time[after] - time[before]) / DAY)
        return fits & (dropped > first) & (dropped < last) & (value[before] > 0)

    # Of a broken step's two readings, drop one that it shares with another broken step, or else one that mends it.
    left, right = mends(broken), mends(broken + 1)
    follows, leads = np.isin(broken - 1, broken), np.isin(broken + 1, broken)
    dropped = np.where(follows, broken, np.where(leads | right, broken + 1, broken))
    solved = np.where(follows, left & ~leads, np.where(leads, right, left != right))
    # Over a long gap the vehicle's own rate may allow what the fleet's does not.
    solved &= (rise[broken] < 0) | (time[broken + 1] - time[broken] <= FREE_DAYS * DAY)
    solved[1:] &= np.diff(dropped) != 1
    solved &= (last - first >= 4 * np.bincount(owner, minlength=1)[owner] + SUPPORTING_STEPS) & (
        value[dropped - 1] != value[dropped]
    )
    unsolved = np.union1d(owner[~solved], vehicle[readings.marked])
    return dropped[~np.isin(owner, unsolved)], unsolved
