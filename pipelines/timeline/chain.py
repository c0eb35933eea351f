"""The best chain through one vehicle's odometer readings, with its meter changes and rollovers.

Readings are first gathered into blocks: equal values, and the inside of a stretch with no doubtful step. So the search
works only near the readings that failed the cheap check.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from estimators.estimate import Bools, Floats, Ints
from estimators.histories import run_starts

# Over a gap longer than FREE_DAYS, a vehicle cannot have run at more than RATE_FACTOR times the usual rate.
FREE_DAYS, RATE_FACTOR = 3, 5
# The readings on each side of a doubtful step that are judged one by one.
MARGIN = 4
# A chain may skip this many blocks at once.
LOOKBACK = 96
# Scores count distinct readings. A new meter pays only from three readings up, and a stuck one from two.
NEW_METER_COST = 2.5
STUCK_COST = 1.25
ROLLOVER_COST = 0.5
REPEAT_GAIN = 1e-4
# How a kept reading follows the one before.
SAME, ROLLOVER, NEW_METER = 0, 1, 2


@dataclass(frozen=True)
class Limits:
    """`rate` is the daily rate whose fivefold bounds a long gap; `usual` is the vehicle's own best-known rate."""

    per_day: float
    rate: Any
    usual: float = np.nan

    def most(self, days: Any) -> Any:
        """The largest plausible rise over so many days."""
        hard = self.per_day * np.maximum(days, 1)
        return np.where(days > FREE_DAYS, np.fmin(hard, RATE_FACTOR * self.rate * days), hard)

    def allows(self, rise: Any, days: Any) -> Any:
        """Whether a step is plausible."""
        return (rise >= 0) & (rise <= self.most(days))


@dataclass(frozen=True)
class Chain:
    """The kept readings, how each follows the one before, and at a rollover the meter's capacity."""

    kept: Ints
    link: Ints
    capacity: Floats


@dataclass(frozen=True)
class _Blocks:
    """Readings that are kept or dropped together: the first and last of each block, and its score if kept."""

    first: Ints
    last: Ints
    weight: Floats


def best_chain(day: Floats, value: Floats, scale: Floats, limits: Limits) -> Chain:
    """The chain with the best score through one vehicle's readings, whose times are given in days.

    `scale` is what each value was multiplied by, since a meter rolls over in its own unit.
    """
    blocks = _blocks(day, value, limits)
    gains, stuck, capacity = _gains(blocks, day, value, scale, limits)
    series = _rejoined(_best_series(blocks.weight, gains), blocks, day, value, limits)
    kept, link, capacities = [], [], []
    for number, members in enumerate(series):
        for place, block in enumerate(members):
            rows = np.arange(blocks.first[block], blocks.last[block] + 1)
            # Of a stuck tracker's repeats, only the first was true.
            ahead = members[place + 1] - block if place + 1 < len(members) else 0
            if 0 < ahead <= gains.shape[1] and stuck[block + ahead, ahead - 1]:
                rows = rows[:1]
            behind = block - members[place - 1] if place else 0
            rolled = capacity[block, behind - 1] if 0 < behind <= gains.shape[1] else 0.0
            kept.append(rows)
            link.append(NEW_METER if number and not place else ROLLOVER if rolled else SAME)
            capacities.append(rolled)
    heads = np.cumsum([0, *map(len, kept)])
    links, rolls = np.zeros(heads[-1], np.int64), np.zeros(heads[-1])
    links[heads[:-1]], rolls[heads[:-1]] = link, capacities
    return Chain(np.concatenate(kept), links, rolls)


def _blocks(day: Floats, value: Floats, limits: Limits) -> _Blocks:
    first = np.flatnonzero(run_starts(value))
    last = np.append(first[1:], len(value)) - 1
    broken = ~limits.allows(value[first[1:]] - value[last[:-1]], day[first[1:]] - day[last[:-1]])
    near = (
        np.convolve(np.concatenate([[1], broken, [1]]), np.ones(2 * MARGIN), "full")[MARGIN : MARGIN + len(first)] > 0
    )
    opens = np.flatnonzero(near | np.roll(near, 1))
    weight = np.diff(opens, append=len(first)).astype(float)
    # A zero is more often "no reading" than a reading.
    weight[value[first[opens]] == 0] -= 0.5
    return _Blocks(first[opens], np.append(first[opens[1:]], len(value)) - 1, weight)


def _gains(blocks: _Blocks, day: Floats, value: Floats, scale: Floats, limits: Limits) -> tuple[Floats, Bools, Floats]:
    """Row j, column k: what block j adds if it follows block j - k - 1, and how it does so."""
    count = len(blocks.first)
    earlier = np.arange(count)[:, None] - np.arange(1, min(count, LOOKBACK) + 1)
    left, since, right = blocks.last[earlier], blocks.first[earlier], blocks.first[:, None]
    rise, days = value[right] - value[left], day[right] - day[left]
    most = limits.most(days)
    plain = (rise >= 0) & (rise <= most)
    # A tracker that repeated one value and then caught up.
    stuck = ~plain & (rise > 0) & (value[since] == value[left]) & (since < left)
    stuck &= rise <= 1.5 * limits.usual * (day[right] - day[since])

    # A meter rolls over at a power of ten: from 10,000 up if it counts hours, and from 100,000 if distance.
    with np.errstate(divide="ignore"):
        power = np.floor(np.log10(value / scale)) + 1
    capacity = np.where(power >= (4 if limits.per_day <= 24 else 5), 10**power * scale, 0)[left]
    rolls = (value[left] >= 0.9 * capacity) & (value[right] > 0) & (value[right] <= 0.1 * capacity)
    rolls &= rise + capacity <= np.fmin(most, RATE_FACTOR * limits.rate * np.maximum(days, 1))

    # Between chains of equal size, the one that runs more evenly wins.
    roughness = 1e-3 * np.minimum(np.abs(rise - np.nan_to_num(limits.usual) * days) / limits.per_day / 100, 1)
    gains = (
        blocks.weight[:, None] - roughness - np.select([plain, stuck, rolls], [0, STUCK_COST, ROLLOVER_COST], np.inf)
    )
    gains = np.where(rise == 0, gains - np.minimum(blocks.weight[:, None], 1) + roughness + REPEAT_GAIN, gains)
    return np.where(earlier >= 0, gains, -np.inf), stuck, np.where(rolls, capacity, 0)


def _best_series(weight: Floats, gains: Floats) -> list[list[int]]:
    """The blocks of each meter's series, under the best score."""
    count, width = gains.shape
    score = np.full(count + width, -np.inf)
    backward = gains[:, ::-1]
    came_from: list[tuple[int, bool]] = []
    best, best_block = -np.inf, -1
    # Each block continues an earlier one, starts the first series, or starts a new meter after the best chain so far.
    for block in range(count):
        options = score[block : block + width] + backward[block]
        choice = int(options.argmax())
        total, origin = float(options[choice]), (block - width + choice, False)
        if weight[block] > total:
            total, origin = weight[block], (-1, False)
        if best + weight[block] - NEW_METER_COST > total:
            total, origin = best + weight[block] - NEW_METER_COST, (best_block, True)
        score[block + width] = total
        came_from.append(origin)
        if total > best:
            best, best_block = total, block
    # Walk back from the best end.
    series: list[list[int]] = [[]]
    while best_block >= 0:
        series[-1].append(best_block)
        best_block, switched = came_from[best_block]
        if switched:
            series.append([])
    return [members[::-1] for members in series[::-1]]


def _rejoined(series: list[list[int]], blocks: _Blocks, day: Floats, value: Floats, limits: Limits) -> list[list[int]]:
    """Where a series comes back near where it would be by then, what lay between was no new meter."""
    if len(series) < 2:
        return series
    before, after = range(series[0][0]), range(series[-1][-1] + 1, len(blocks.first))
    strays = {*before, *after}
    series = [*([block] for block in before), *series, *([block] for block in after)]

    def resumes(old: list[int], new: list[int]) -> bool:
        left, right = blocks.last[old[-1]], blocks.first[new[0]]
        rise, days = value[right] - value[left], day[right] - day[left]
        return bool(limits.allows(rise, days)) and limits.usual * days / 3 <= rise <= limits.usual * max(days, 1) * 2

    def size(parts: list[list[int]]) -> float:
        return sum(blocks.weight[members].sum() for members in parts if not strays.issuperset(members))

    old = 0
    while old < len(series):
        for new in range(old + 2, len(series)):
            joined = series[old] + series[new]
            if 0 < size(series[old + 1 : new]) <= blocks.weight[joined].sum() and resumes(series[old], series[new]):
                series[old : new + 1] = [joined]
                break
        else:
            old += 1
    return [members for members in series if not strays.issuperset(members)]


def marked_chain(day: Floats, value: Floats, scale: Floats, marked: Bools, limits: Limits) -> Chain:
    """A reading marked as a new meter's first starts one, however short its series."""
    chains = []
    for start, end in pairwise(np.unique([0, *np.flatnonzero(marked), len(day)])):
        chain = best_chain(day[start:end], value[start:end], scale[start:end], limits)
        chain.link[0] = NEW_METER if start else SAME
        chains.append((chain.kept + start, chain.link, chain.capacity))
    return Chain(*(np.concatenate(parts) for parts in zip(*chains, strict=True)))
