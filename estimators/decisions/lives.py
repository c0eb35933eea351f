"""The lives of a part: from its replacements to ages at failure or suspension, and Kaplan and Meier's estimate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints, divide, sum_by
from estimators.histories import run_starts

# With more lives than this, ages that agree to a tenth of a percent share a row of the life table.
EXACT_LIVES = 5_000
LOG_AGE_STEP = 0.001


@dataclass(frozen=True)
class LifeTable:
    """Lives counted by age, which is all that a likelihood needs.

    At each `age`, in rising order, so many lives fail, leave (by failure or suspension), and enter late.
    `from_new` more were observed from age 0.
    """

    age: Floats
    failures: Floats
    leaving: Floats
    entering: Floats
    from_new: float

    @property
    def at_risk(self) -> Floats:
        """The lives under observation just before each age."""
        change = self.entering - self.leaving
        return np.maximum(self.from_new + np.cumsum(change) - change, self.failures)


@dataclass(frozen=True)
class Lives:
    """One row for each part that was observed.

    It was seen from its age `entry` (0 for a part that was fitted under observation) to its age `exit`, where it
    `failed` or was suspended. `fitted_at` is the age of its `vehicle` when the part was new.
    """

    vehicle: Ints
    fitted_at: Floats
    entry: Floats
    exit: Floats
    failed: Bools

    def before(self, vehicle_age: Floats) -> "Lives":
        """What had been seen of these lives when each vehicle reached the given age."""
        cut = vehicle_age[self.vehicle] - self.fitted_at
        return self._observed(self.entry, np.minimum(self.exit, cut), self.failed & (self.exit <= cut))

    def after(self, vehicle_age: Floats) -> "Lives":
        """The rest of these lives. A part that was then in use enters late."""
        cut = vehicle_age[self.vehicle] - self.fitted_at
        return self._observed(np.maximum(self.entry, cut), self.exit, self.failed)

    def _observed(self, entry: Floats, exit: Floats, failed: Bools) -> "Lives":
        seen = exit > entry
        return Lives(self.vehicle[seen], self.fitted_at[seen], entry[seen], exit[seen], failed[seen])

    @cached_property
    def table(self) -> LifeTable:
        """These lives, counted by age."""
        late, size = self.entry > 0, len(self.exit)
        ages = np.concatenate([self.exit, self.entry[late]])
        if size <= EXACT_LIVES:
            distinct, row = np.unique(ages, return_inverse=True)
        else:
            step = (np.log(ages / ages.min()) / LOG_AGE_STEP).astype(np.int64)
            row = (np.cumsum(np.bincount(step) > 0) - 1)[step]
            distinct = np.bincount(row, ages) / np.bincount(row)
        rows = len(distinct)
        return LifeTable(
            age=distinct,
            failures=sum_by(row[:size], self.failed, rows),
            leaving=sum_by(row[:size], None, rows),
            entering=sum_by(row[size:], None, rows),
            from_new=float(size - late.sum()),
        )


@dataclass(frozen=True)
class Replacements:
    """The changes of one kind of part: the window and position of each, the vehicle's age, and whether it failed."""

    window: Ints
    position: Ints
    age: Floats
    failed: Bools


@dataclass(frozen=True)
class PartHistory:
    """The `lives` that replacements mark out.

    `of_no_length` lists the replacements that ended a life of zero, which is left out. `last_age` is a table by
    window and position of the age of the part that was in use when the window closed, NaN where that is unknown.
    """

    lives: Lives
    of_no_length: Ints
    last_age: Floats


def part_history(vehicle: Ints, start: Floats, end: Floats, original: Bools, changes: Replacements) -> PartHistory:
    """Cut each window (`vehicle`, `start`, `end`) into lives, at each position.

    `original` is a table by window and position: is the part that the vehicle carries when the window opens as old
    as the vehicle? If so it enters late, at that age. If not its age is unknown, and it is left out.
    """
    positions = original.shape[1]
    slot = changes.window.astype(np.int64) * positions + changes.position
    # Of two rows at one age, the failure ends the life, and the other row ends a life of zero.
    keys = pl.DataFrame({"slot": slot, "age": changes.age, "suspended": ~changes.failed}).with_row_index()
    order = keys.sort("slot", "age", "suspended", maintain_order=True)["index"].to_numpy()
    slot, age, failed, window = slot[order], changes.age[order], changes.failed[order], changes.window[order]

    # The lives that a replacement ends. NaN stands for an unknown age, and drops out of every comparison.
    first_fitted_at = np.where(original.ravel(), 0.0, np.nan)
    is_first = run_starts(slot)
    fitted_at = np.where(is_first, first_fitted_at[slot], np.roll(age, 1))
    seen_from = np.where(is_first, start[window], fitted_at)
    ended = np.isfinite(fitted_at) & (age > seen_from)
    of_no_length = np.sort(order[np.isfinite(fitted_at) & ~ended])

    # The lives that a window's end suspends.
    is_last, last_fitted_at = np.roll(is_first, -1), first_fitted_at.copy()
    last_fitted_at[slot[is_last]] = age[is_last]
    last_window = np.repeat(np.arange(len(start)), positions)
    last_seen_from = np.maximum(last_fitted_at, start[last_window])
    running = end[last_window] > last_seen_from

    def joined(of_ended: Floats, of_running: Floats) -> Floats:
        return np.concatenate([of_ended[ended], of_running[running]])

    last_age = end[last_window] - last_fitted_at
    lives = Lives(
        vehicle=np.concatenate([vehicle[window[ended]], vehicle[last_window[running]]]),
        fitted_at=joined(fitted_at, last_fitted_at),
        entry=joined(seen_from - fitted_at, last_seen_from - last_fitted_at),
        exit=joined(age - fitted_at, last_age),
        failed=np.concatenate([failed[ended], np.zeros(running.sum(), bool)]),
    )
    return PartHistory(lives, of_no_length, last_age.reshape(original.shape))


def kaplan_meier(table: LifeTable) -> tuple[Floats, Floats]:
    """The ages of failure, and the share of parts that outlive each.

    If no life was observed from new, the shares are of the parts that reach the youngest age observed.
    """
    failed = table.failures > 0
    return table.age[failed], np.cumprod(1 - divide(table.failures, table.at_risk)[failed])
