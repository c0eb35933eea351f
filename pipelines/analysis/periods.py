"""Compares the headline figures with those of the period before, and the latest flow with the year before it."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from estimators.estimate import Estimate, Floats, divide
from estimators.flow_details import RecentFlow
from estimators.metrics import METRICS
from estimators.rates import rate_change, ratio_change
from estimators.regression import Shocks
from estimators.results import Change, PeriodComparison, Results
from estimators.seasons import YEAR, Calendar, read_calendar
from pipelines.analysis.core import share_fault, share_parts
from pipelines.analysis.fleet import Fleet, Sums
from pipelines.analysis.flow_model import FleetFlow, flow_model
from pipelines.analysis.late_entry import ENTERED_LATE
from pipelines.timeline.clock import next_month

BASELINE_MONTHS = 12


@dataclass(frozen=True)
class _Side:
    """One side of a comparison: sums by vehicle, and its share of the usage in each depot and month.

    `exposure` is each vehicle's usage, weighted by the season and by how much of each month the log holds.
    """

    sums: Sums
    exposure: Floats
    failures: Floats
    shares: Floats
    season_variance: float


def _side(fleet: Fleet, months: slice, calendar: Calendar) -> _Side:
    flow = flow_model(fleet)
    sums = {name: table[:, months].sum(axis=1) for name, table in fleet.monthly_sums.items()}
    weight = (calendar.season[flow.calendar.month_of_year] * flow.lateness.entered)[months]
    exposure = np.einsum("vm,m->v", fleet.monthly_sums["usage"][:, months], weight)
    failures = np.einsum("vm,m->v", fleet.monthly_sums["failures"][:, months], (weight > 0) * 1.0)
    usage = flow.usage_table[:, months]
    # The season's errors cancel over a whole year.
    uncertain = calendar.season_variance if len(weight) < YEAR else 0.0
    return _Side(sums, exposure, failures, divide(usage, usage.sum()), uncertain)


def add_comparison(fleet: Fleet, earlier: Fleet | None, results: Results) -> None:
    """With no data before the period, its last whole year, quarter or month is set against the one before that."""
    period, flow = fleet.plan.period, flow_model(fleet)
    if period is None:
        return
    if earlier and (before := earlier.plan.period):
        season, shocks = _across_periods(flow_model(earlier), flow, earlier, fleet)
        sides = _side(earlier, slice(None), season), _side(fleet, slice(None), season)
        dates = (before.first, before.last), (period.first, period.last)
        doubted = {fact for doubt in earlier.timeline.doubts for fact in doubt.questions}
        found = _changes(fleet, *sides, shocks)
        changes = {name: change for name, change in found.items() if doubted.isdisjoint(METRICS[name].rests_on)}
        results.comparison = PeriodComparison(*dates, changes)
        if doubted.isdisjoint(METRICS["omega"].rests_on):
            _note_rise(fleet, *sides, shocks, (before.first, period.first), season.months_seen >= YEAR, results)
        return
    # A month whose orders are not all in would look like good news.
    whole = np.flatnonzero(fleet.whole_months & ~flow.lateness.short)
    length = next((months for months in (12, 3, 1) if len(whole) >= 2 * months), 0)
    if not length:
        return
    end, season = int(whole[-1]) + 1, flow.calendar

    def days(months: slice) -> tuple[date, date]:
        return next_month(period.first, months.start), next_month(period.first, months.stop) - timedelta(days=1)

    older, newer = slice(end - 2 * length, end - length), slice(end - length, end)
    changes = _changes(fleet, _side(fleet, older, season), _side(fleet, newer, season), flow.shocks)
    results.comparison = PeriodComparison(days(older), days(newer), changes)

    latest = int(np.flatnonzero(fleet.whole_months & (flow.lateness.entered > 0))[-1])
    baseline = slice(max(latest - BASELINE_MONTHS, 0), latest)
    sides = _side(fleet, baseline, season), _side(fleet, slice(latest, None), season)
    starts = period.months[baseline.start], period.months[latest]
    _note_rise(fleet, *sides, flow.shocks_before(latest), starts, flow.calendar.months_seen >= YEAR, results)


def _across_periods(before: FleetFlow, after: FleetFlow, earlier: Fleet, fleet: Fleet) -> tuple[Calendar, Shocks]:
    """The season as both periods together show it, and the shocks of the one that has larger."""
    observed = np.concatenate([part.monthly_sums["failures"].sum(axis=0) for part in (earlier, fleet)])
    usage = np.concatenate([part.usage_table.sum(axis=0) * part.lateness.entered for part in (before, after)])
    month_of_year = np.append(before.calendar.month_of_year, after.calendar.month_of_year)
    shocks = max(before.shocks, after.shocks, key=lambda shocks: shocks.fleet + shocks.depot)
    return read_calendar(observed, usage, month_of_year), shocks


def _flow_change(fleet: Fleet, before: _Side, after: _Side, shocks: Shocks) -> Estimate:
    shared = float(shocks.variance(before.shares) + shocks.variance(after.shares))
    shared += max(before.season_variance, after.season_variance)
    counts = (before.failures, before.exposure), (after.failures, after.exposure)
    return rate_change(*counts, fleet.confidence, shocks.widened(0, shared, fleet.confidence))


def _note_rise(
    fleet: Fleet,
    before: _Side,
    after: _Side,
    shocks: Shocks,
    starts: tuple[date, date],
    allows_for_season: bool,
    results: Results,
) -> None:
    if not fleet.no_flow:
        change = _flow_change(fleet, before, after, shocks)
        results.keep(RecentFlow(starts[1], change, starts[0], allows_for_season))


def _changes(fleet: Fleet, before: _Side, after: _Side, shocks: Shocks) -> dict[str, Change]:
    def parts(sums: Sums) -> dict[str, tuple[Floats, Floats]]:
        found = {} if fleet.no_states else {"mttr": (sums["duration"], sums["repairs"])}
        if not fleet.no_flow:
            found |= {"omega": (1000 * sums["failures"], sums["usage"]), "mtbf": (sums["usage"], sums["failures"])}
        for metric in ("k_ti", "k_g", "k_pr"):
            if not share_fault(fleet, metric):
                up, down = share_parts(sums, metric)
                found[metric] = up, up + down
        return found

    changes, flow = {}, _flow_change(fleet, before, after, shocks)
    for (metric, old), new in zip(parts(before.sums).items(), parts(after.sums).values(), strict=True):
        if not (old[1].any() and new[1].any()):
            continue
        values = old[0].sum() / old[1].sum(), new[0].sum() / new[1].sum()
        if metric in ("omega", "mtbf"):
            # With the season allowed for, the flow may have moved the other way than the plain figures shown.
            rose = (values[1] > values[0]) == (metric == "omega")
            differs = flow.excludes(1) and rose == ((flow.value or 0) > 1)
        else:
            # Good and bad months move the time down as they move the failures. They leave the repair time alone.
            moved = zip(values, (before, after), strict=True) if metric != "mttr" else ()
            shared = sum((1 - value) ** 2 * float(shocks.variance(side.shares)) for value, side in moved)
            differs = ratio_change(old, new, fleet.confidence, shocks.widened(0, shared, fleet.confidence)).excludes(0)
        changes[metric] = Change(*values, differs)
    return changes


def withhold_doubted_changes(results: Results) -> None:
    """Once the doubts are spread: drop each change of a doubted figure, and doubt a rise that rests on one."""
    if comparison := results.comparison:
        days = comparison.before[0], comparison.after[1]
        sound = {name: change for name, change in comparison.changes.items() if not _doubts(results, name, *days)}
        results.comparison = replace(comparison, changes=sound)
    if (recent := results.detail(RecentFlow)) and results.period:
        # The rise allows for orders entered late.
        codes = _doubts(results, "omega", recent.baseline_from, results.period[1]) - {ENTERED_LATE}
        results.keep(replace(recent, change=recent.change.doubted(*codes)))


def _doubts(results: Results, metric: str, first: date, last: date) -> set[str]:
    """The codes of the doubts on a figure in any month between these days."""
    months = (group for group in results.groups("month") if f"{first:%Y-%m}" <= group[1] <= f"{last:%Y-%m}")
    found = (results.estimate(metric, group) for group in months)
    return {code for estimate in found if estimate for code in estimate.doubt.split()}
