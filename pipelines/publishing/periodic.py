"""Which closed months, quarters and years need a report, or a new revision of one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from pipelines.analysis.fleet import Fleet
from pipelines.publishing.fingerprint import fingerprint
from pipelines.timeline.clock import Period, next_month
from pipelines.timeline.doubting.refused import FILE_REFUSED
from pipelines.warehouse.runs import RunRecord

MONTHS = {"month": 1, "quarter": 3, "year": 12}


@dataclass(frozen=True)
class Due:
    """A report to write. The `fingerprint` stands for its data, and tells a later night whether they have changed."""

    label: str
    revision: int
    period: Period
    fingerprint: str


def closed_periods(kind: str, data: Period, today: date) -> Iterator[tuple[str, Period]]:
    """Those that hold some of the data's days and have ended."""
    length = MONTHS[kind]
    first = next_month(data.first, -((data.first.month - 1) % length))
    while first <= data.last and (following := next_month(first, length)) <= today:
        label = {
            "month": f"{first:%Y-%m}",
            "quarter": f"{first.year}-Q{first.month // 3 + 1}",
            "year": str(first.year),
        }[kind]
        yield label, Period(first, following - timedelta(days=1), data.zone)
        first = following


def due_reports(fleet: Fleet, runs: Sequence[RunRecord]) -> list[Due]:
    """The closed periods that have no report among `runs`, or one of other data. `fleet` is of all the data."""
    data, settings = fleet.plan.period, fleet.config.report
    if data is None:
        return []
    # A report that is written while a file is refused is doubted, and is written again once none is.
    mark = f" {FILE_REFUSED}" * any(doubt.code == FILE_REFUSED for doubt in fleet.timeline.doubts)
    latest, due = {run.label: run for run in runs}, []
    for kind in dict.fromkeys(settings.periods):
        for label, period in closed_periods(kind, data, datetime.now(ZoneInfo(data.zone)).date()):
            if period.first >= (settings.periods_from or date.min):
                of_now, old = fingerprint(fleet, data, period), latest.get(label)
                if old is None or old.fingerprint not in (of_now, of_now + mark):
                    due.append(Due(label, (old.revision or 0) + 1 if old else 1, period, of_now + mark))
    return due
