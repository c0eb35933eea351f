"""Which of the last months the failure log does not hold in full, because orders are entered late."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from estimators.digits import percent
from estimators.doubts import Basis, Doubt
from estimators.entry_delay import Fall, entered_within, month_completeness, sharp_fall
from estimators.estimate import Bools, Floats, Ints, divide, sum_by
from estimators.regression.limits import excess_variance
from estimators.results import Results
from estimators.seasons import YEAR, read_calendar
from estimators.text import Text, listed
from pipelines.analysis.fleet import Fleet
from pipelines.timeline.clock import DAY

ENTERED_LATE, RECENT_FALL = "entered_late", "recent_fall"
# The delay is learned from the last year. A longer one than half a year is a stray, and no habit.
LEARNED_DAYS, LONGEST_DELAY = 365, 183
# A day on which this share of all orders was entered is a move between systems, or the time of the export.
BULK_SHARE = 0.25
LEAST_MISSING_OF_MONTH, LEAST_MISSING_OF_PERIOD = 0.03, 0.01
FLOW_FIGURES = ("failures", "omega", "mtbf", "mtbf_hours")


@dataclass(frozen=True)
class Lateness:
    """`entered` is the share of each month's failures that the log holds, and 0 where a `fall` leaves that unknown.

    The months `short` lack enough failures to matter.
    """

    entered: Floats
    short: Bools
    mean_delay: float = 0.0
    fall: Fall | None = None


def months_of_year(fleet: Fleet) -> Ints:
    """From 0 for January, for each month of the period."""
    return np.array([month.month - 1 for month in fleet.plan.period.months] if fleet.plan.period else [], np.int64)


def _day(fleet: Fleet, time: Ints) -> Ints:
    """Days since the period began. The hour allows for summer time."""
    return (time - fleet.plan.edges[0] + 3600) // DAY


class EntryTimes:
    """When the technical failures happened and were entered, in days since the period began."""

    def __init__(self, fleet: Fleet) -> None:
        failures = fleet.failures
        rows = np.flatnonzero(failures.technical & failures.dated & failures.has_entered_at.any())
        self.failed = _day(fleet, failures.time[rows])
        entered = np.maximum(_day(fleet, failures.entered_at[rows]), self.failed)
        days, which, counts = np.unique(entered, return_inverse=True, return_counts=True)
        stray = (counts[which] > BULK_SHARE * len(rows)) | (entered - self.failed > LONGEST_DELAY)
        self.entered = np.where(stray, self.failed, entered)
        self.rows, self.first_day = rows, _day(fleet, fleet.plan.edges)
        self.last_entry = int(days.max(initial=0))
        self.is_known = bool(len(rows) and np.mean(failures.has_entered_at[rows] & ~stray) > 0.5)

    def as_of(self, export_day: int) -> tuple[Floats, float]:
        """Each month's completeness in an export of that day, learned from that export alone; and the mean delay."""
        used = (self.entered <= export_day) & (self.failed > min(export_day, self.first_day[-1]) - LEARNED_DAYS)
        within = entered_within((self.entered - self.failed)[used], export_day - self.failed[used])
        return month_completeness(within, self.first_day, export_day), float(np.sum(1 - within))


def find_lateness(fleet: Fleet, times: EntryTimes) -> Lateness:
    """From `entered_at` where the log has it, and otherwise from a sharp fall in the last weeks."""
    months = len(fleet.timeline.month_names)
    complete = Lateness(np.ones(months), np.zeros(months, bool))
    extent = fleet.plan.extents.get("failures")
    if not months or not fleet.size or fleet.no_flow or extent is None or not len(extent.count):
        return complete
    last_failure = int(_day(fleet, np.array(extent.span[1])))
    if times.is_known:
        entered, delay = times.as_of(max(times.last_entry, last_failure))
        # A shortfall under half a standard error is lost among the limits.
        noise = 0.5 / np.sqrt(fleet.monthly_sums["failures"].sum(axis=0) + 1)
        return Lateness(entered, 1 - entered > np.maximum(noise, LEAST_MISSING_OF_MONTH), delay)
    vouched = any(source.covers for source in fleet.config.source if source.log == "failures")
    if vouched or last_failure >= times.first_day[-1] + 28 or not (fall := _fall(fleet, times.first_day)):
        return complete
    short = times.first_day[1:] > times.first_day[-1] - fall.days - 7
    return Lateness(1.0 - short, short, fall=fall)


def _fall(fleet: Fleet, first_day: Ints) -> Fall | None:
    """Among the vehicles still running, against their usage per day and the season of the months before."""
    sums, failures, lengths = fleet.monthly_sums, fleet.failures, np.diff(first_day)
    running = (sums["days"][:, -1] > 0) & fleet.column("active")
    rows = failures.technical & failures.dated & running[failures.vehicle]
    daily = sum_by(np.clip(_day(fleet, failures.time[rows]), 0, first_day[-1] - 1), None, first_day[-1])
    per_day = divide(sums["usage"][running], sums["days"][running]).sum(axis=0)
    observed, due, earlier = np.add.reduceat(daily, first_day[:-1]), per_day * lengths, slice(0, -1)
    if not observed[earlier].any() or not due[earlier].any():
        return None
    month_of_year = months_of_year(fleet)
    season = read_calendar(observed[earlier], due[earlier], month_of_year[earlier]).season[month_of_year]
    recent = np.flatnonzero(due[earlier])[-YEAR:]
    expected = (due * season)[recent] * observed[recent].sum() / (due * season)[recent].sum()
    swing, _ = excess_variance(observed[recent] - expected, expected, expected**2, len(recent) - 1)
    return sharp_fall(daily, np.repeat(per_day * season, lengths), swing)


def add_lateness_doubts(fleet: Fleet, lateness: Lateness, results: Results) -> None:
    """Doubt the months that are short, and the period's own flow if they weigh in it."""
    period = fleet.plan.period
    if not period or not lateness.short.any():
        return
    short, counts = np.flatnonzero(lateness.short), fleet.monthly_sums["failures"].sum(axis=0)
    names = [fleet.timeline.month_names[month] for month in short]
    if fall := lateness.fall:
        code, missing = RECENT_FALL, fall.expected - fall.failures
        detail = Text(
            "Since {day} there are {failures} failures, where the months before predict {expected}. "
            "Orders for these days may not all be entered yet.",
            day=period.last - timedelta(days=fall.days - 1),
            failures=fall.failures,
            expected=round(fall.expected),
        )
        fix = Text(
            "Export again later, or end the period earlier with --to. Add the column entered_at, and the delay is "
            "allowed for. If the log is complete, set covers for its source."
        )
    else:
        code, missing = ENTERED_LATE, float(np.sum(divide(counts, lateness.entered) - counts))
        detail = Text(
            "Orders are entered {days} days late on average, so these months are not all in: {months}. "
            "The last lacks about {share} of its failures. The trend, the forecast and the alerts allow for that.",
            days=round(lateness.mean_delay),
            months=listed(names),
            share=percent(round(1 - float(lateness.entered[short[-1]]), 2)),
        )
        fix = Text("Export again later, or end the period earlier with --to.")
    facts = (Basis.FAILURES,) if fleet.plan.has_downtime else (Basis.FAILURES, Basis.STATES)
    groups = tuple(("month", name) for name in names)
    metrics: tuple[str, ...] = ("forecast.failures", "forecast.labor_hours") if fall else ()
    if _weighs_in_period(results, missing / max(counts.sum(), 1)):
        metrics += FLOW_FIGURES
    days: tuple[date, date] = (max(period.months[short[0]], period.first), period.last)
    results.doubts.append(Doubt(code, detail, fix, facts, groups=groups, mendable=bool(fall)))
    if metrics:
        results.doubts.append(Doubt(code, detail, fix, metrics=metrics, days=days, mendable=bool(fall)))


def _weighs_in_period(results: Results, missing: float) -> bool:
    omega = results.estimate("omega")
    error = (omega.upper / omega.value - 1) / 2 if omega and omega.value and omega.upper else 0
    return missing > max(error, LEAST_MISSING_OF_PERIOD)
