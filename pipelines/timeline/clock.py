"""Time as whole seconds since 1970 in UTC, and the fleet's calendar over it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from estimators.estimate import Bools, Ints
from pipelines.ingest.zones import to_local, to_utc

HOUR, DAY = 3600, 86400
# Stand for "since always" and "never ends". They lie 8,700 years from 1970, so every real time is between them.
EARLIEST, LATEST = -(2**38), 2**38
MICROSECONDS = 10**6
Span = tuple[int, int]


def moment(vehicle: Ints, seconds: Any) -> Ints:
    """One number that orders by vehicle and then by time, so one sort or search serves a whole shard."""
    key = np.left_shift(vehicle, 40, dtype=np.int64)
    key += seconds
    return key


def first_rows(vehicle: Ints, vehicles: int) -> Ints:
    """Where each vehicle's rows start, and the last one's end. With unlike types numpy would copy the whole column."""
    return np.searchsorted(vehicle, np.arange(vehicles + 1, dtype=vehicle.dtype))


def seconds(column: pl.Series, missing: int = LATEST) -> Ints:
    """A column of times as seconds, with `missing` in the place of an empty cell."""
    return column.to_physical().fill_null(missing * MICROSECONDS).to_numpy() // MICROSECONDS


def as_times(instants: Ints) -> pl.Series:
    """Seconds as a column of times, which is empty for EARLIEST and LATEST."""
    real = np.abs(instants) < LATEST
    ticks = pl.Series(np.where(real, instants, 0) * MICROSECONDS, dtype=pl.Int64)
    return ticks.set(pl.Series(~real), None).cast(pl.Datetime("us"))


def local_times(instants: Ints, zone: str) -> pl.Series:
    """What the fleet's clocks showed at each instant."""
    return to_local(as_times(instants), zone)


def day_numbers(instants: Ints, zone: str) -> Ints:
    """The local day of each real instant, counted from 1970."""
    return (instants if zone == "UTC" else seconds(local_times(instants, zone))) // DAY


def is_midnight(instants: Ints, zone: str) -> Bools:
    """Which instants start a local day, as a date with no time does."""
    return day_starts(instants, zone) == instants


def shifted(instants: Ints, zone: str, by: str | pl.Series) -> Ints:
    """The same local time some calendar steps later, such as "1d" or "1mo"."""
    return seconds(to_utc(local_times(instants, zone).dt.offset_by(by), zone))


def midnight(day: date, zone: str) -> int:
    """The instant at which a local day starts."""
    return int(datetime.combine(day, time(), ZoneInfo(zone)).timestamp())


def local_day(instant: int, zone: str) -> date:
    """The day on the fleet's calendar at an instant."""
    return (datetime(1970, 1, 1, tzinfo=ZoneInfo("UTC")) + timedelta(seconds=instant)).astimezone(ZoneInfo(zone)).date()


def day_starts(instants: Ints, zone: str, days_later: int = 0) -> Ints:
    """The local midnight at or before each instant. EARLIEST and LATEST stay as they are."""
    days = local_times(instants, zone).dt.truncate("1d") + timedelta(days=days_later)
    return np.where(np.abs(instants) < LATEST, seconds(to_utc(days, zone)), instants)


def next_month(day: date, months: int = 1) -> date:
    """The first day of a later, or earlier, month."""
    index = day.year * 12 + day.month - 1 + months
    return date(index // 12, index % 12 + 1, 1)


def days_span(first: date, last: date, zone: str) -> Span:
    """From the start of the first day to the end of the last."""
    return midnight(first, zone), midnight(min(last, date(9998, 1, 1)) + timedelta(days=1), zone)


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same time as spans in order, of which none touches another."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        elif start < end:
            joined.append((start, end))
    return joined


def overlap(these: Iterable[Span], those: list[Span]) -> list[Span]:
    """The time that both sets of spans hold."""
    return merged((max(start, low), min(end, high)) for start, end in these for low, high in those)


@dataclass(frozen=True)
class Period:
    """The days that a run reports on. Both the first and the last are included."""

    first: date
    last: date
    zone: str

    @property
    def span(self) -> Span:
        """The instants at which it starts and ends."""
        return days_span(self.first, self.last, self.zone)

    @property
    def months(self) -> list[date]:
        """The first day of each month that it touches."""
        count = (self.last.year - self.first.year) * 12 + self.last.month - self.first.month + 1
        return [next_month(self.first, later) for later in range(count)]

    @property
    def edges(self) -> Ints:
        """The period's start, the start of each later month, and its end."""
        return np.array([self.span[0], *(midnight(month, self.zone) for month in self.months[1:]), self.span[1]])

    def before(self) -> "Period":
        """The period before: as many whole months if this is made of them, else as many days."""
        last = self.first - timedelta(days=1)
        if self.first.day == 1 and (self.last + timedelta(days=1)).day == 1:
            return Period(next_month(self.first, -len(self.months)), last, self.zone)
        return Period(last - (self.last - self.first), last, self.zone)
