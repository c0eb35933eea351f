"""Compares the headline figures with those of the period before."""

from datetime import date, timedelta

import numpy as np

from estimators.estimate import Estimate, Floats
from estimators.flow_details import RecentFlow
from estimators.rates import rate_change, ratio_change
from estimators.results import Change, PeriodComparison, Results
from pipelines.analysis.core import share_fault, share_parts
from pipelines.analysis.fleet import Fleet, Sums
from pipelines.timeline.clock import next_month

BASELINE_MONTHS = 12


def add_comparison(fleet: Fleet, earlier: Fleet | None, results: Results) -> None:
    """With no data before the period, its last whole year, quarter or month is set against the one before that."""
    period, whole = fleet.plan.period, np.flatnonzero(fleet.whole_months)
    if period is None:
        return
    if earlier and (before := earlier.plan.period):
        changes = _changes(fleet, earlier.sums, fleet.sums)
        results.comparison = PeriodComparison((before.first, before.last), (period.first, period.last), changes)
        _note_rise(fleet, earlier.sums, fleet.sums, period.first, results)
        return
    length = next((months for months in (12, 3, 1) if len(whole) >= 2 * months), 0)
    if not length:
        return
    end = int(whole[-1]) + 1

    def summed(first: int, last: int | None) -> Sums:
        return {name: table[:, first:last].sum(axis=1) for name, table in fleet.monthly_sums.items()}

    def days(first: int, last: int) -> tuple[date, date]:
        return next_month(period.first, first), next_month(period.first, last) - timedelta(days=1)

    older, newer = (end - 2 * length, end - length), (end - length, end)
    results.comparison = PeriodComparison(days(*older), days(*newer), _changes(fleet, summed(*older), summed(*newer)))
    baseline = summed(max(end - 1 - BASELINE_MONTHS, 0), end - 1)
    _note_rise(fleet, baseline, summed(end - 1, None), period.months[end - 1], results)


def _flow_change(fleet: Fleet, before: Sums, after: Sums) -> Estimate:
    return rate_change((before["failures"], before["usage"]), (after["failures"], after["usage"]), fleet.confidence)


def _note_rise(fleet: Fleet, before: Sums, after: Sums, since: date, results: Results) -> None:
    if not (fleet.no_flow or fleet.flow_caution):
        results.keep(RecentFlow(since, _flow_change(fleet, before, after)))


def _changes(fleet: Fleet, before: Sums, after: Sums) -> dict[str, Change]:
    def parts(sums: Sums) -> dict[str, tuple[Floats, Floats]]:
        found = {} if fleet.no_states else {"mttr": (sums["duration"], sums["repairs"])}
        if not (fleet.no_flow or fleet.flow_caution):
            found |= {"omega": (1000 * sums["failures"], sums["usage"]), "mtbf": (sums["usage"], sums["failures"])}
        for metric in ("k_ti", "k_g", "k_pr"):
            if not share_fault(fleet, metric):
                up, down = share_parts(sums, metric)
                found[metric] = up, up + down
        return found

    changes, flow_differs = {}, _flow_change(fleet, before, after).excludes(1)
    for (metric, old), new in zip(parts(before).items(), parts(after).values(), strict=True):
        if old[1].any() and new[1].any():
            differs = (
                flow_differs if metric in ("omega", "mtbf") else ratio_change(old, new, fleet.confidence).excludes(0)
            )
            changes[metric] = Change(old[0].sum() / old[1].sum(), new[0].sum() / new[1].sum(), differs)
    return changes
