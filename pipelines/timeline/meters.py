"""A shard's cleaned odometers: the ages, the findings, the signs of trouble, and the traces that show the cleaning."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints
from estimators.histories import run_starts
from estimators.text import Text
from pipelines.definitions.findings.collector import worded
from pipelines.timeline.chain import Limits
from pipelines.timeline.clock import DAY, moment
from pipelines.timeline.odometer import Cleaned, Readings, clean
from pipelines.timeline.rows import ShardRows
from pipelines.timeline.stretches import Stretches
from pipelines.timeline.track import Track

# The report draws this many vehicles, each with about this many kept and as many dropped readings.
TRACES, TRACE_POINTS = 4, 150
# A new meter shows itself only with its third reading.
READINGS_OF_A_METER = 3
# Dropped readings are a second meter if this many of their steps, and this share, are those of a running vehicle.
SECOND_METER_STEPS, SECOND_METER_SHARE = 5, 0.8
# A real meter is not replaced this often, nor for as many as one in this many readings.
RESTARTS, READINGS_A_RESTART = 3, 15


@dataclass(frozen=True)
class Meters:
    """The raw readings, what the cleaning made of them, and the track of those kept."""

    readings: Readings
    cleaned: Cleaned
    track: Track

    @staticmethod
    def of(shard: ShardRows) -> "Meters":
        """Clean the shard's readings, with a finding for each that is dropped or starts a new series."""
        readings = Readings.of(shard.odometer, shard.size)
        cleaned = clean(readings, shard.plan.per_day, shard.plan.fleet_rate)
        new_meter = Text("A new meter starts at {value}. The gap is bridged at the usual rate.")
        shown = pl.col("odometer").round(1).cast(pl.String).str.strip_suffix(".0")
        for places, code, action, sentence in (
            (
                cleaned.dropped,
                "odometer_outlier",
                "ignored",
                Text("{value} does not fit this vehicle's other readings."),
            ),
            (cleaned.changes, "meter_change", "adjusted", new_meter),
            (cleaned.rollovers, "meter_rollover", "adjusted", Text("The meter rolled over to {value}.")),
        ):
            shard.findings.add(shard.odometer[readings.row[places]], code, action, worded(sentence, value=shown))
        kept = cleaned.kept
        age = readings.value[kept]
        offset = np.broadcast_to(0.0, len(age))
        if len(cleaned.changes) or len(cleaned.rollovers):
            offset = cleaned.offset[kept]
            age = age + offset
        return Meters(readings, cleaned, Track(shard.size, readings.vehicle[kept], readings.time[kept], age, offset))

    @property
    def read(self) -> Stretches:
        """From each vehicle's first raw reading to its last."""
        bounds, time = self.readings.bounds, self.readings.time
        seen = np.flatnonzero(np.diff(bounds))
        return Stretches(seen, time[bounds[seen]], time[bounds[seen + 1] - 1])

    def signs(self, per_day: float) -> dict[str, Bools]:
        """For each vehicle, the signs that its readings are not those of one odometer.

        Some chain can be found through any numbers, so the usage of such a vehicle may be anything.
        """
        readings, size, dropped = self.readings, self.track.vehicles, self.cleaned.dropped
        n_readings, n_kept = np.diff(readings.bounds), np.diff(self.track.bounds)
        # A dead tracker's zeros and repeats are harmless, however many.
        dropped = dropped[(readings.value[dropped] > 0) & (readings.value[dropped] != readings.value[dropped - 1])]
        vehicle, time, value = readings.vehicle[dropped], readings.time[dropped], readings.value[dropped]
        n_dropped = np.bincount(vehicle, minlength=size)

        # A second meter's readings rise among themselves, and kept ones lie between them.
        rise, follows = np.diff(value), ~run_starts(vehicle)[1:]
        running = follows & (rise > 0) & (rise <= per_day * np.maximum(np.diff(time) / DAY, 1))
        n_running = np.bincount(vehicle[1:][running], minlength=size)
        n_woven = np.bincount(vehicle[1:][running & (np.diff(dropped) > 1)], minlength=size)
        restarts = self.cleaned.changes[~readings.marked[self.cleaned.changes]]
        n_restarts = np.bincount(readings.vehicle[restarts], minlength=size)
        return {
            "erratic": ((n_dropped >= n_kept) & (n_dropped > 1))
            | ((n_restarts >= RESTARTS) & (READINGS_A_RESTART * n_restarts >= n_readings)),
            "second_meter": (n_woven >= SECOND_METER_STEPS) & (n_running >= SECOND_METER_SHARE * (n_dropped - 1)),
        }

    def traces(self, rank: Ints) -> pl.DataFrame:
        """Some readings of the vehicles that needed most cleaning. `rank` breaks ties, alike in every shard."""
        readings, cleaned = self.readings, self.cleaned
        troubled = np.concatenate([cleaned.dropped, cleaned.changes, cleaned.rollovers])
        troubles = np.bincount(readings.vehicle[troubled], minlength=len(rank))
        worst = np.lexsort((rank, -troubles))[:TRACES]
        drawn = [np.empty(0, np.int64)]
        for vehicle in worst[troubles[worst] > 0]:
            own = np.arange(*readings.bounds[vehicle : vehicle + 2])
            for part in (own[cleaned.kept[own]], own[~cleaned.kept[own]]):
                drawn.append(part[:: len(part) // TRACE_POINTS + 1])
        rows = np.unique(np.concatenate(drawn))
        return pl.DataFrame(
            {
                "vehicle": readings.vehicle[rows],
                "time": readings.time[rows],
                "raw": readings.value[rows],
                "age": readings.value[rows] + cleaned.offset[rows],
                "kept": cleaned.kept[rows],
                "doubts": troubles[readings.vehicle[rows]],
            }
        )

    def last_known(self, track: Track, vehicle: Ints, time: Ints, limits: Limits) -> tuple[Ints, Floats]:
        """The time and age of the last point of `track` that a run at each time would have had, without hindsight.

        Such a run does not yet believe a new meter's first readings. It does believe a wrong reading that made a
        plausible step, and that only later ones gave away.
        """
        readings, meter, changes = self.readings, self.track, self.cleaned.changes
        changes = changes[~readings.marked[changes]]
        owner, changed_at = readings.vehicle[changes], readings.time[changes]
        shown = np.searchsorted(meter.key, moment(owner, changed_at)) + READINGS_OF_A_METER - 1
        unsure = Stretches(owner, changed_at, meter.time[np.minimum(shown, meter.bounds[owner + 1] - 1)])
        place = unsure.find(vehicle, time)
        known_at, age = track.last_point(vehicle, np.where(place >= 0, np.append(changed_at, 0)[place] - 1, time))

        dropped = self.cleaned.dropped
        owner, read_at = readings.vehicle[dropped], readings.time[dropped]
        before = np.searchsorted(meter.key, moment(owner, read_at)) - 1
        rise = readings.value[dropped] + meter.offset[before] - meter.age[before]
        believed = (before >= meter.bounds[owner]) & limits.allows(rise, (read_at - meter.time[before]) / DAY)
        wrong_ages = (track.age_at(owner, meter.time[before]) + rise)[believed]
        wrong = Track(meter.vehicles, owner[believed], read_at[believed], wrong_ages, meter.offset[before][believed])
        wrong_at, wrong_age = wrong.last_point(vehicle, time)
        return np.maximum(known_at, wrong_at), np.where(wrong_at > known_at, wrong_age, age)
