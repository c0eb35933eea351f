"""Time as whole seconds since 1970 in UTC, and the fleet's calendar over it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from estimators.estimate import Ints
from pipelines.ingest.times import to_utc

HOUR, DAY = 3600, 86400
EARLIEST, LATEST = -(2**38), 2**38
Span = tuple[int, int]


def moment(vehicle: Any, seconds: Any) -> Ints:
    """One number that orders by vehicle and then by time, so one sort or search serves a whole shard."""
    return np.left_shift(vehicle, 40, dtype=np.int64) + seconds


def first_rows(vehicle: Ints, vehicles: int) -> Ints:
    """Where each vehicle's rows start, and the last one's end. With unlike types numpy would copy the whole column."""
    return np.searchsorted(vehicle, np.arange(vehicles + 1, dtype=vehicle.dtype))


def seconds(column: pl.Series, missing: int = LATEST) -> Ints:
    """Of a column of times in microseconds."""
    return column.to_physical().fill_null(missing * 10**6).to_numpy() // 10**6


def midnight(day: date, zone: str) -> int:
    return int(datetime.combine(day, time(), ZoneInfo(zone)).timestamp())


def local_day(instant: int, zone: str) -> date:
    return (datetime(1970, 1, 1, tzinfo=ZoneInfo("UTC")) + timedelta(seconds=instant)).astimezone(ZoneInfo(zone)).date()


def day_starts(instants: Ints, zone: str, days_later: int = 0) -> Ints:
    """The local midnight at or before each instant. EARLIEST and LATEST stay as they are."""
    real = np.abs(instants) < LATEST
    times = pl.Series(np.where(real, instants, 0) * 10**6).cast(pl.Datetime("us", "UTC"))
    days = times.dt.convert_time_zone(zone).dt.date().cast(pl.Datetime("us")).dt.offset_by(f"{days_later}d")
    return np.where(real, seconds(to_utc(days, zone)), instants)


def next_month(day: date, months: int = 1) -> date:
    """The first day of a later, or earlier, month."""
    index = day.year * 12 + day.month - 1 + months
    return date(index // 12, index % 12 + 1, 1)


def days_span(first: date, last: date, zone: str) -> Span:
    return midnight(first, zone), midnight(min(last, date(9998, 1, 1)) + timedelta(days=1), zone)


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif start < end:
            joined.append((start, end))
    return joined


def overlap(these: Iterable[Span], those: list[Span]) -> list[Span]:
    return merged((max(a, c), min(b, d)) for a, b in these for c, d in those)


@dataclass(frozen=True)
class Period:
    """Both days are included."""

    first: date
    last: date
    zone: str

    @property
    def span(self) -> Span:
        return days_span(self.first, self.last, self.zone)

    @property
    def months(self) -> list[date]:
        count = (self.last.year - self.first.year) * 12 + self.last.month - self.first.month + 1
        return [next_month(self.first, later) for later in range(count)]

    @property
    def edges(self) -> Ints:
        """The period's start, the start of each later month, and its end."""
        return np.array([self.span[0], *(midnight(month, self.zone) for month in self.months[1:]), self.span[1]])

    def before(self) -> "Period":
        """As many whole months if this is made of them, else as many days."""
        last = self.first - timedelta(days=1)
        if self.first.day == 1 and (self.last + timedelta(days=1)).day == 1:
            return Period(next_month(self.first, -len(self.months)), last, self.zone)
        return Period(last - (self.last - self.first), last, self.zone)
