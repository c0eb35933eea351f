"""Finds the stretches of a daily series of records that are too quiet for chance."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.estimate import Floats, Ints, divide, running_total

# The rate that a stretch is judged by is that of this many days with records next to it, so that seasons mostly cancel.
NEIGHBOURS = 30
# With fewer records than this around it, a stretch is not judged: a few in a bunch set no rate.
FEWEST_AROUND = 15
# An export that starts late may hold a few older rows, such as open orders: up to this share of what is due,
# and this share of all its rows.
STRAGGLERS, MOST_STRAGGLERS = 0.1, 1 / 3


@dataclass(frozen=True)
class _Test:
    """A silence lasts the `fewest_days`, and is unlikely even in a season with `low_season` times the rate around."""

    fewest_days: int
    low_season: float
    significance: float


# Shorter silences are weekends at the edges, and holidays inside. A series has two edges, but hundreds of pauses.
AT_EDGE, INSIDE = _Test(5, 0.6, 1e-3), _Test(14, 0.4, 1e-4)


@dataclass(frozen=True)
class Silence:
    """The days from `first` up to but not including `end`, and the records per unit of exposure around them."""

    first: int
    end: int
    rate: float


def find_silences(records: Floats, exposures: Floats) -> list[Silence]:
    """`records` are counts by day. Each row of `exposures` is one way of weighting the days, the plain one first.

    A silence must stand under every weighting. The test is exact for a Poisson flow: given the records in a stretch
    and next to it, their split between the two is binomial, by exposure.
    """
    series = _Series(records, exposures)
    active, days = series.active, len(records)
    if len(active) < 2:
        return []
    every, silences = np.arange(len(active)), []

    # At an edge, the log may really start at any of its first days with records, or stop at any of its last.
    early, late = every[:-1], every[1:]
    before = series.judged(0 * early, active[early], (early, early), (early, early + NEIGHBOURS + 1), AT_EDGE)
    after = series.judged(active[late] + 1, 0 * late + days, (late - NEIGHBOURS, late + 1), (late, late), AT_EDGE)
    for found in (before, after):
        silences += sorted(found, key=found.__getitem__)[-1:]

    around = (late - NEIGHBOURS, late), (late, late + NEIGHBOURS)
    inside = series.judged(active[early] + 1, active[late], *around, INSIDE)
    apart = [own for own in inside if not any(edge.first < own.end and own.first < edge.end for edge in silences)]
    return sorted(silences + apart, key=lambda silence: silence.first)


class _Series:
    def __init__(self, records: Floats, exposures: Floats) -> None:
        self.active = np.flatnonzero(records)
        self.records = running_total(records)
        self.exposures = np.array([running_total(weights) for weights in exposures])

    def judged(
        self, first: Ints, end: Ints, left: tuple[Ints, Ints], right: tuple[Ints, Ints], test: _Test
    ) -> dict[Silence, float]:
        """The stretches that are silent, each with the log of its likelihood ratio.

        `left` and `right` are the neighbours of each, as ranges of places among the days with records.
        """
        (n_left, firm_left, of_left), (n_right, firm_right, of_right) = self._side(*left), self._side(*right)
        n_near, near = n_left + n_right, of_left + of_right
        n_inside, inside = self.records[end] - self.records[first], self.exposures[:, end] - self.exposures[:, first]
        expected = (n_near * divide(inside, near)).min(axis=0)
        low = test.low_season * inside
        share = np.where(near > 0, divide(low, low + near), 0).min(axis=0)
        firm = firm_left + firm_right
        silent = (end - first >= test.fewest_days) & (firm >= FEWEST_AROUND)
        silent &= n_inside <= np.minimum(STRAGGLERS * expected, MOST_STRAGGLERS * self.records[-1])
        firm_inside = n_inside * divide(firm, n_near)
        silent[silent] = special.betainc(firm[silent], firm_inside[silent] + 1, 1 - share[silent]) < test.significance
        # Every stretch is scored by one rate, or a longer one would win by the luck of its neighbours.
        rate = divide(n_near, near[0])
        due = np.median(rate[silent]) * inside[0] if silent.any() else expected
        evidence = due - n_inside + special.xlogy(n_inside, divide(n_inside, due, 1))
        return {
            Silence(int(first[place]), int(end[place]), float(rate[place])): float(evidence[place])
            for place in np.flatnonzero(silent)
        }

    def _side(self, low: Ints, high: Ints) -> tuple[Floats, Floats, Floats]:
        """Over a range of days with records: the records, as many independent ones as they are worth, and exposure.

        One of the range's ends was picked for having a record, so its first day is left out.
        """
        low, high = np.clip(low, 0, len(self.active) - 1), np.clip(high - 1, 0, len(self.active) - 1)
        high = np.maximum(low, high)
        first, end = self.active[low] + 1, self.active[high] + 1
        records, days = self.records[end] - self.records[first], end - first
        # Records that come in bursts leave more days empty than their number would, and prove less.
        independent = -days * np.log1p(-(high - low) / (days + 1))
        return records, np.minimum(records, independent), self.exposures[:, end] - self.exposures[:, first]
