"""Were vehicles changed just after a run of bad luck? They would then have improved by themselves."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from estimators.estimate import MIN_VEHICLES, Bools, Floats, Ints, divide, sum_by
from estimators.frailty import frailty_variance
from estimators.histories import run_starts
from estimators.rates import rate_change
from estimators.records import Attribute, Records
from estimators.regression import Fit, Shocks, Term, factor

# A run of bad luck is looked for in these last months before the change, against at least three earlier ones.
STRETCHES, EARLIER_MONTHS = np.array([1, 3, 6, 12]), 3
# Standard errors that show one. Leaving months out only widens the limits, so few do where vehicles were picked.
SPIKE_IF_PICKED, SPIKE_OTHERWISE = 1.3, 2.8
# Vehicles were picked by their record in some months if they rank above this share of the others in it.
RANKED_ABOVE = 0.97
LONG_PAST_MONTHS = 18
NEVER = 10**6


class Switches:
    """When each vehicle first changed one attribute.

    By vehicle: the `month`, or NEVER. By cell: whether it lies `before` that, the `months_ahead` to it, and whether
    it is in a `split_month`, which holds a change. `usual_start` is the value that most vehicles changed from.
    """

    def __init__(self, records: Records, attribute: Attribute) -> None:
        self.records, self.attribute = records, attribute
        clusters, code = records.clusters, attribute.code
        switching = np.flatnonzero(run_starts(code) & ~run_starts(clusters.vehicle))
        first = switching[run_starts(clusters.vehicle[switching])]
        self.month, cell = np.full(clusters.vehicles, NEVER), np.full(clusters.vehicles, len(code))
        self.month[clusters.vehicle[first]], cell[clusters.vehicle[first]] = clusters.month[first], first
        self.before: Bools = np.arange(len(code)) < cell[clusters.vehicle]
        self.months_ahead: Ints = self.month[clusters.vehicle] - clusters.month
        self.usual_start = int(np.argmax(np.bincount(code[first - 1], minlength=1)))
        shared = switching[clusters.month[switching] == clusters.month[switching - 1]]
        self.split_month: Bools = np.zeros(len(code), bool)
        self.split_month[shared] = self.split_month[shared - 1] = True
        entries = np.flatnonzero(run_starts(clusters.vehicle))
        known = self.months_ahead[entries][self.month[clusters.vehicle[entries]] < NEVER]
        self.past_months = float(np.median(known)) if len(known) else 0.0
        self.stretches: Ints = STRETCHES[self.past_months >= STRETCHES + EARLIER_MONTHS]

    def stretch(self, months: int) -> Bools:
        """The cells of the last months before the change."""
        return self.before & (self.months_ahead <= months)

    def lead_term(self, name: str) -> Term:
        """An effect for each stretch before the change. The last level holds all other cells."""
        place = np.searchsorted(self.stretches, np.where(self.before, self.months_ahead, NEVER))
        return factor(f"lead {name}", place, len(self.stretches) + 1)


@dataclass(frozen=True)
class Luck:
    """The last `months` before a change are left out. Where the rest cannot settle it, `unexplained` is above 0.

    It is then the fall in log flow that the vehicles may show by themselves, and infinite where that is unknown.
    """

    months: int = 0
    unexplained: float = 0.0


def judge_luck(switches: Switches, with_leads: Fit | None, name: str, shocks: Shocks) -> Luck:
    """`with_leads` is a fit within vehicles that has this attribute's `lead_term`."""
    past = _Past(switches)
    ranked = [int(months) for months in switches.stretches if past.picked_on(months)]
    picked = past.were_worse() or bool(ranked)
    spikes = _spikes(with_leads, name, shocks) if with_leads and len(switches.stretches) else np.zeros(0)
    shown = switches.stretches[np.flatnonzero(spikes > (SPIKE_IF_PICKED if picked else SPIKE_OTHERWISE))]
    # Where vehicles were picked, a spike in the last month is the visible part of a longer record.
    months = int(switches.stretches[-1]) if picked and (len(shown) or ranked) else int(shown.max(initial=0))
    if picked and switches.past_months < LONG_PAST_MONTHS:
        return Luck(months, np.inf)
    return Luck(months, past.fall_by_itself() if picked and not ranked and past.picked_on(NEVER) else 0.0)


def _spikes(fit: Fit, name: str, shocks: Shocks) -> Floats:
    """For each stretch, by how many standard errors its flow lies above that of the earlier past."""
    place = fit.design.places[f"lead {name}"]
    due = fit.likelihood.by_stratum[:, place].sum(axis=0)[:-1]
    within = np.triu(np.ones((len(due), len(due)))) * due[:, None]
    weights = np.zeros((fit.design.size, len(due)))
    weights[place] = np.vstack([divide(within, within.sum(axis=0)), -1.0 * within.any(axis=0)])
    variance = np.einsum("ik,ij,jk->k", weights, fit.covariance, weights) * (shocks.bursts + shocks.depot)
    return np.asarray(divide(fit.effects @ weights, np.sqrt(np.maximum(variance, 0))) * fit.estimable(weights))


class _Past:
    """The vehicles' records before the change: of those that changed first, and of the others."""

    def __init__(self, switches: Switches) -> None:
        self.switches, self.records = switches, switches.records
        records, attribute, months = self.records, switches.attribute, self.records.clusters.months
        peers, size = attribute.code * months + records.clusters.month, len(attribute.labels) * months
        count, exposure = records.count * switches.before, records.exposure * switches.before
        rate = divide(sum_by(peers, count, size), sum_by(peers, exposure, size))
        self.failures, self.due = records.by_vehicle(count), records.by_vehicle(exposure * rate[peers])
        self.first = switches.month < NEVER
        if np.sum(~self.first & (self.due > 0)) < MIN_VEHICLES and self.first.any():
            self.first = switches.month < np.median(switches.month[self.first])
        self.others = ~self.first & (self.due > 0)

    def were_worse(self) -> bool:
        """Whether those that changed first had failed more than their like in the same months."""
        sides = ((self.failures * side, self.due * side) for side in (self.others, self.first))
        return (rate_change(next(sides), next(sides), 0.95).lower or 0) > 1

    def picked_on(self, months: int) -> bool:
        """Whether they were those with the most failures, or the highest flow, in the last months before."""
        if min(self.first.sum(), self.others.sum()) < MIN_VEHICLES:
            return False
        records, month = self.records, np.median(self.switches.month[self.first])
        cells = np.flatnonzero((records.clusters.month < month) & (records.clusters.month >= month - months))
        vehicle, size = records.clusters.vehicle[cells], records.clusters.vehicles
        count, exposure = (sum_by(vehicle, values[cells], size) for values in (records.count, records.exposure))
        first, others = self.first & (exposure > 0), self.others & (exposure > 0)
        if min(first.sum(), others.sum()) < MIN_VEHICLES:
            return False
        ranks = (
            stats.rankdata(np.append(x[first], x[others]))[: first.sum()] for x in (count, divide(count, exposure))
        )
        return any((rank.mean() - (first.sum() + 1) / 2) / others.sum() >= RANKED_ABOVE for rank in ranks)

    def fall_by_itself(self) -> float:
        """Picked on all that is known, they would fall back to their nature: their record, drawn toward the mean."""
        shape = 1 / frailty_variance(self.failures, self.due)
        nature = np.sum((self.due * (shape + self.failures) / (shape + self.due))[self.first])
        return float(np.log(self.failures[self.first].sum() / nature))
