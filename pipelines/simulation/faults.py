"""Plants the faults of real odometer logs in simulated readings, and says which rows have them."""

from itertools import pairwise

import numpy as np
import polars as pl

from estimators.estimate import Floats

SPARE_DAYS = 10
FIVE_DIGITS = 100_000


def _typos(values: Floats, random: np.random.Generator) -> Floats:
    """A digit too many, one too few, or a wrong one among the ten thousands or above."""
    wrong_digit = values + random.integers(1, 9, len(values)) * 10.0 ** random.integers(4, 6, len(values))
    kind = np.where(values < 5000, 0, random.integers(3, size=len(values)))
    return np.choose(kind, [wrong_digit, values * 10 + random.integers(10, size=len(values)), values // 10])


def plant_faults(readings: pl.DataFrame, share: float, only_typos: bool, random: np.random.Generator) -> pl.DataFrame:
    """Takes `vehicle`, `day` and `odometer`. Adds `fault`, and `shift`: what the meter then shows beyond the truth."""
    vehicle, day, value = (readings[name].to_numpy().copy() for name in ("vehicle", "day", "odometer"))
    names = [None, "typo", "zero", "back_dated", "meter_change", "meter_rollover"]
    fault, shift = np.zeros(len(value), np.int8), np.zeros(len(value))
    bounds = np.searchsorted(vehicle, np.arange(vehicle.max(initial=-1) + 2))
    if not only_typos:
        for index, (start, end) in enumerate(pairwise(bounds)):
            if end - start < 4 * SPARE_DAYS:
                continue
            at = random.integers(start + SPARE_DAYS, end - SPARE_DAYS)
            if index % 10 == 2 and value[at] > 5000:
                shift[at:end], fault[at] = random.integers(1, 50) - value[at], names.index("meter_change")
            elif index % 5 == 0 and value[start] < FIVE_DIGITS:
                shift[start:end] = -(value[start:end] // FIVE_DIGITS) * FIVE_DIGITS
                fault[start + 1 + np.flatnonzero(np.diff(shift[start:end]))] = names.index("meter_rollover")
    value = value + shift
    chance = np.where(fault == 0, random.random(len(value)) / share, 1)
    kind = np.where(chance < 1, 1 if only_typos else np.digitize(chance, [0, 0.6, 0.85]), 0)
    kind[(kind == 3) & (day - day[bounds[vehicle]] < 60)] = 1
    value[kind == 1] = _typos(value[kind == 1], random)
    value[kind == 2] = 0
    day[kind == 3] -= random.integers(20, 60, np.sum(kind == 3))
    labels = pl.Series(names, dtype=pl.String).gather(np.maximum(fault, kind))
    return readings.with_columns(true_day="day", day=day, odometer=value, shift=shift, fault=labels)
