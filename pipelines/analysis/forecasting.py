"""The forecast by group and by vehicle, and its backtest on the fleet's own past months."""

from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from threading import RLock
from weakref import WeakKeyDictionary

import numpy as np
from scipy import stats

from estimators.estimate import Estimate, Floats, Ints, divide, sum_by, unavailable
from estimators.flow_details import ForecastDetail, PastForecast, VehicleRisk
from estimators.forecast import (
    Monthly,
    Outlook,
    backtest,
    backtest_months,
    count_interval,
    labor_interval,
    outlook,
)
from estimators.results import FLEET, Results
from estimators.seasons import YEAR
from estimators.text import Text
from pipelines.analysis import flow_doubts
from pipelines.analysis.fleet import Fleet, Grouping
from pipelines.analysis.flow_model import flow_model
from pipelines.analysis.late_entry import months_of_year
from pipelines.analysis.repairs import labor_growth
from pipelines.timeline.clock import DAY

BACKTEST = ("backtest_coverage", "backtest_error", "naive_error", "top_tenth_share")
OWN_LABOR_FROM = 30
# Groups of peers are split by a further attribute only while they keep this many vehicles on average.
PEERS = 8
# The backtest has failed if a sound interval would miss so often this rarely: in 4 months of 12.
BACKTEST_LEVEL = 0.01

_OUTLOOKS: WeakKeyDictionary[Fleet, tuple[Monthly, Ints, Outlook] | str] = WeakKeyDictionary()
_FORECASTING = RLock()


def _forecast(fleet: Fleet) -> tuple[Monthly, Ints, Outlook] | str:
    """The monthly records, each failure's spell in them or -1, and the outlook; or why there is none."""
    with _FORECASTING:
        if fleet not in _OUTLOOKS:
            _OUTLOOKS[fleet] = fleet.no_flow or fleet.pager.paged(_made(fleet))
        return _OUTLOOKS[fleet]


def _made(fleet: Fleet) -> tuple[Monthly, Ints, Outlook] | str:
    flow, period = flow_model(fleet), fleet.plan.period
    dated = fleet.cells.dated[flow.cells]
    if not period or not dated.any():
        return Text("A forecast needs dated usage, from an odometer log or on the days axis.")
    records = flow.placed.records if dated.all() else flow.placed.records.take(np.flatnonzero(dated))
    observed_days = np.ascontiguousarray(fleet.monthly_sums["days"].T)
    monthly, spell = Monthly.of(records, observed_days, _peers(fleet), months_of_year(fleet), flow.lateness.entered)
    days = fleet.config.forecast.days
    months = [(period.last + timedelta(days=day + 1)).month - 1 for day in range(days)]
    ahead = outlook(monthly, fleet.column("active"), days, np.bincount(months, minlength=YEAR) / days)
    failed_spell = np.where(dated, spell[np.maximum(np.cumsum(dated) - 1, 0)], -1)[flow.placed.cell]
    return ahead if isinstance(ahead, str) else (monthly, failed_spell, ahead)


def _peers(fleet: Fleet) -> Ints:
    """Vehicles of one model, and as far as there are enough of them, of the same other attributes."""
    peers = (fleet.attribute("model") or fleet.whole).code
    for grouping in fleet.groupings:
        kinds, finer = np.unique(peers * len(grouping.labels) + grouping.code, return_inverse=True)
        peers = finer if len(kinds) * PEERS <= fleet.size else peers
    return np.asarray(peers, np.int64)


def vehicle_risk(fleet: Fleet) -> VehicleRisk | None:
    """Each active vehicle's expected failures within the forecast's days, and its chance of at least one."""
    if isinstance(made := _forecast(fleet), str):
        return None
    active, ahead = fleet.column("active"), made[2]
    return VehicleRisk(np.where(active, ahead.mean, np.nan), np.where(active, ahead.risk, np.nan))


def add_forecast(fleet: Fleet, results: Results) -> None:
    """The figures `forecast.*`, for the fleet and each group as it stands at the period's end."""
    groupings, days = [fleet.whole, *fleet.groupings], fleet.config.forecast.days
    if isinstance(made := _forecast(fleet), str):
        _add_missing(groupings, made, results)
        return
    monthly, spell, ahead = made
    failures, growth = fleet.failures, labor_growth(fleet)
    rows = failures.technical & np.isfinite(failures.labor_hours)
    vehicle, hours = failures.vehicle[rows], failures.labor_hours[rows] * growth
    labor = [sum_by(vehicle, values, fleet.size) for values in (None, hours, hours**2)]
    labor_note = Text("Labor rises with age, which is allowed for.") if growth != 1 else ""
    for grouping in groupings:
        mean, variance = ahead.by_group(grouping.code, len(grouping.labels))
        # A group with few recorded repairs borrows the fleet's labor.
        own = grouping.sums(labor[0]) >= OWN_LABOR_FROM
        n, total, squares = (np.where(own, grouping.sums(values), values.sum()) for values in labor)
        each, vehicles = divide(total, n), grouping.sums(fleet.column("active"))
        spread = np.maximum(divide(squares - n * each**2, n - 1), 0)
        for g, group in enumerate(grouping.groups):
            count = count_interval(mean[g], variance[g], fleet.confidence)
            results.add("forecast.failures", group, count, days=days, vehicles=vehicles[g], season=ahead.season)
            work = labor_interval(mean[g], variance[g], (each[g], spread[g], int(n[g])), fleet.confidence)
            work = work.noting(labor_note) if work.value else work
            results.add("forecast.labor_hours", group, work, failures=mean[g], mean_labor=each[g])
    results.keep(ForecastDetail(days, _add_backtest(fleet, monthly, spell, results), ahead.season))
    if risk := vehicle_risk(fleet):
        results.keep(risk)


def _add_missing(groupings: list[Grouping], reason: str, results: Results) -> None:
    for group in (group for grouping in groupings for group in grouping.groups):
        for metric in ("failures", "labor_hours", *(BACKTEST if group == FLEET else ())):
            results.add(f"forecast.{metric}", group, unavailable(reason))


class _Hindsight:
    """Takes out of the monthly records what a run at the start of a past month could not have known.

    That is the usage after each vehicle's last reading then, the failures in it, and the orders not yet entered.
    """

    def __init__(self, fleet: Fleet, monthly: Monthly, spell: Ints, origins: list[int]) -> None:
        self.fleet, self.monthly, self.spell, self.origins = fleet, monthly, spell, origins
        self.flow = flow_model(fleet)

    @cached_property
    def _renewed_at(self) -> Floats:
        """The odometer age from which each spell's ages count."""
        flow, dated = self.flow, self.fleet.cells.dated[self.flow.cells]
        records = flow.placed.records.take(np.flatnonzero(dated)) if not dated.all() else flow.placed.records
        return np.asarray(flow.renewed_at[dated][records.spell_starts()])

    @cached_property
    def _learned_late(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Of the failures that some backtest lacks: their place, month, time, and the day on which each was entered."""
        fleet, flow, times = self.fleet, self.flow, self.flow.entry_times
        failures = fleet.failures
        time, entered = failures.time[flow.rows], np.full(len(failures.time), -1)
        if times.is_known:
            entered[times.rows] = times.entered
        read_until = fleet.last_known.time[:, self.origins].min(axis=1)[failures.vehicle[flow.rows]]
        late = (time > read_until) | (entered[flow.rows] >= times.first_day[self.origins[0]])
        places = np.flatnonzero(late & (self.spell >= 0))
        return (
            places,
            flow.placed.records.clusters.month[flow.placed.cell[places]],
            time[places],
            entered[flow.rows[places]],
        )

    def __call__(self, origin: int) -> Monthly:
        fleet, flow, monthly = self.fleet, self.flow, self.monthly.before(origin)
        read_at, read_age = fleet.last_known.time[:, origin], fleet.last_known.age[:, origin]
        newest = np.nan_to_num(read_age, nan=-np.inf)[monthly.vehicle] - self._renewed_at
        ages = np.minimum(monthly.ages, np.maximum(newest, monthly.ages[0]))
        days = np.minimum(monthly.days, np.maximum(read_at - fleet.plan.edges[:origin, None], 0) / DAY)

        places, month, time, entered = self._learned_late
        spell, today = self.spell[places], flow.entry_times.first_day[origin]
        hidden = (month < origin) & ((time > read_at[monthly.vehicle[spell]]) | (entered >= today))
        failures, log_ages, cells = monthly.failures.copy(), monthly.log_ages.copy(), (month[hidden], spell[hidden])
        np.subtract.at(failures, cells, 1)
        np.subtract.at(log_ages, cells, flow.placed.log_ages(places[hidden]))
        complete = flow.entry_times.as_of(today - 1)[0][:origin] if flow.entry_times.is_known else np.ones(origin)
        return replace(monthly, ages=ages, days=days, failures=failures, log_ages=log_ages, entered=complete)


def _add_backtest(fleet: Fleet, monthly: Monthly, spell: Ints, results: Results) -> tuple[PastForecast, ...]:
    whole = fleet.whole_months & ~flow_model(fleet).lateness.short
    tested = backtest(monthly, whole, fleet.confidence, _Hindsight(fleet, monthly, spell, backtest_months(whole)))
    if not (months := len(tested)):
        for metric in BACKTEST:
            reason = Text("A backtest needs four months, and five earlier failures.")
            results.add(f"forecast.{metric}", FLEET, unavailable(reason))
        return ()
    inside = sum(not past.forecast.excludes(past.actual) for past in tested)
    results.add("forecast.backtest_coverage", FLEET, Estimate(inside / months, n=months), inside=inside, months=months)
    if stats.binom.cdf(inside, months, fleet.confidence) < BACKTEST_LEVEL:
        results.doubts.append(flow_doubts.backtest_failed(inside, months))
    errors = {
        "backtest_error": sum(abs(past.actual - (past.forecast.value or 0)) for past in tested),
        "naive_error": sum(abs(past.actual - past.naive) for past in tested),
    }
    for metric, error in errors.items():
        mean_error = Estimate(error / months, n=months)
        results.add(f"forecast.{metric}", FLEET, mean_error, absolute_errors=error, months=months)
    caught, failures = sum(past.on_top_tenth for past in tested), sum(past.actual for past in tested)
    share = Estimate(caught / failures, n=round(failures)) if failures else unavailable(Text("No failure was seen."))
    results.add("forecast.top_tenth_share", FLEET, share, on_top_tenth=caught, failures=failures)
    names = fleet.timeline.month_names
    return tuple(PastForecast(names[past.month], past.forecast, past.actual, past.naive) for past in tested)
