"""Which closed months, quarters and years need a report, or a new revision of one."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from pipelines.analysis.fleet import Fleet
from pipelines.timeline.clock import Period, next_month
from pipelines.warehouse.runs import RunRecord

MONTHS = {"month": 1, "quarter": 3, "year": 12}
NO_EFFECT_ON_FIGURES: dict[str, Any] = {
    "alerts": True,
    "schedule": True,
    "runtime": True,
    "source": True,
    "report": {"periods", "periods_from"},
}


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
    latest, due = {run.label: run for run in runs}, []
    for kind in dict.fromkeys(settings.periods):
        for label, period in closed_periods(kind, data, datetime.now(ZoneInfo(data.zone)).date()):
            if period.first >= (settings.periods_from or date.min):
                fingerprint, old = _fingerprint(fleet, data, period), latest.get(label)
                if old is None or old.fingerprint != fingerprint:
                    due.append(Due(label, (old.revision or 0) + 1 if old else 1, period, fingerprint))
    return due


def _fingerprint(fleet: Fleet, data: Period, period: Period) -> str:
    """Changes only with the period's own usage, states, failures, groups or configuration: not with every file."""
    timeline = fleet.timeline
    months = [place for place, month in enumerate(data.months) if period.first <= month <= period.last]
    sums = {name: np.round(table[:, months].sum(axis=1), 6) + 0.0 for name, table in fleet.monthly_sums.items()}
    ages = np.round(timeline.months["start_age"][:, months[0]] * (sums["days"] > 0), 6)
    groups = {
        f"group {grouping.name}": pl.Series(grouping.labels).gather(grouping.code) for grouping in fleet.groupings
    }
    vehicles = pl.DataFrame({"id": timeline.ids, "age": ages, **sums, **groups}).filter(
        np.any(list(sums.values()), axis=0)
    )
    failures = timeline.failures.filter(pl.col("time").is_between(*period.span, closed="left"))
    failures = failures.drop("load_id", "line", "window", "open_hours").with_columns(
        pl.col(pl.Float64).round(6), vehicle=timeline.ids.gather(failures["vehicle"])
    )
    settings = json.dumps(
        fleet.config.model_dump(mode="json", exclude=NO_EFFECT_ON_FIGURES, exclude_defaults=True), sort_keys=True
    )
    return hashlib.sha256((vehicles.write_csv() + failures.write_csv() + settings).encode()).hexdigest()
