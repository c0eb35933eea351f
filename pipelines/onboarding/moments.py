"""Which of a table's dates is the start, which the real end, and which are estimates or paperwork."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from pipelines.definitions import header_words
from pipelines.definitions.header_words import Words
from pipelines.ingest.times import join_date_and_time
from pipelines.onboarding.columns import MOST, STANDARD, Column, instants, median, share
from pipelines.onboarding.vocabulary import LIKELY, NEVER, UNKNOWN, header_score, mentions, words

START_NAMES = ("failed_at", "started_at", "read_at", "changed_at", "since")
END_NAMES = ("restored_at", "ended_at")
# An end may stand before its start in a few rows, by a slip of the pen.
IN_ORDER = 0.85
_TIME_OF_DAY = "time, час, время"


@dataclass(eq=False)
class Moment:
    """A column of dates, or one of dates and one of times of day."""

    columns: tuple[Column, ...]
    # Where one date serves several times of day, only the time's own title tells them apart.
    shares_date: bool = False

    @property
    def title(self) -> str:
        """What a message calls it."""
        return " + ".join(column.title for column in self.columns)

    @cached_property
    def times(self) -> pl.Series:
        """The instants, null where a row has none."""
        if len(self.columns) == 1:
            return self.columns[0].times
        day, clock = self.columns
        text = join_date_and_time(pl.lit(day.times.dt.date().cast(pl.String)), pl.lit(clock.cells))
        return instants(
            pl.select(pl.when(pl.lit(clock.cells).is_not_null() | (not self.shares_date)).then(text)).to_series()
        )

    @property
    def fullness(self) -> float:
        """The share of the rows that have it."""
        return self.times.count() / len(self.times)

    @cached_property
    def has_hours(self) -> bool:
        """Whether it tells the time of day."""
        return share(self.times.dt.time() != pl.select(pl.time()).item()) > 1 - MOST

    def named(self, known: Words, *standard_names: str) -> int:
        """How strongly its title points to a role."""
        column = self.columns[-1 if self.shares_date else 0]
        score = max(column.named(known, name) for name in standard_names or ("",))
        return header_score(self.columns[-1].title, known) if score == UNKNOWN else score

    def hours_after(self, start: "Moment") -> pl.Series:
        """The hours from another moment to this one, row by row."""
        hours = (self.times - start.times).dt.total_seconds() / 3600
        # On one date, an earlier time of day is the next morning's. Most are not, or the order is the reverse.
        return hours % 24 if self.shares_date and start.shares_date and share(hours > 0) > 0.5 else hours


def find_moments(columns: list[Column]) -> list[Moment]:
    """A date without hours takes the times of day that follow it. If it is the only date, it takes any."""
    dates = [column for column in columns if column.is_date]
    moments = []
    for date in dates:
        alone = Moment((date,))
        following = columns[columns.index(date) + 1 :]
        clocks = [clock for clock in (columns if len(dates) == 1 else following[:1]) if _is_time_of_day(clock, date)]
        if alone.has_hours or not clocks:
            moments.append(alone)
        else:
            moments += [Moment((date, clock), shares_date=len(clocks) > 1) for clock in clocks]
    return [moment for moment in moments if moment.times.count()]


def _is_time_of_day(column: Column, date: Column) -> bool:
    """ "Time down" is a duration, unless it follows "Date down"."""
    if column.named(header_words.HOURS) > UNKNOWN or column.named(header_words.LABOR_HOURS) > UNKNOWN:
        own_words = [word for word in words(date.title).split() if not mentions(word, "date, дата")]
        return column.is_clock and bool(own_words) and set(own_words) <= set(words(column.title).split())
    if column.is_clock:
        return True
    # 830 for half past eight, or Excel's fraction of a day.
    as_digits = column.is_whole and share(column.numbers % 100 < 60) == 1 and 100 < median(column.numbers) <= 2400
    as_fraction = column.is_number and share(column.numbers < 1) == 1
    return mentions(column.title, _TIME_OF_DAY) and (as_digits or as_fraction)


def choose_start(moments: list[Moment]) -> Moment | None:
    """The moment that dates a record: full, with the time of day, titled as a start, and before the others."""

    def score(moment: Moment) -> float:
        title = moment.named(header_words.TIME, *START_NAMES)
        is_paperwork = moment.named(header_words.ENTERED) > UNKNOWN
        others = [other for other in moments if other is not moment and other.has_hours >= moment.has_hours]
        # A start comes first, whatever the titles suggest: "Date in" and "Date out" mean both things.
        is_late = any(
            share(moment.hours_after(other) > 0) > IN_ORDER and other.named(header_words.TIME) != NEVER
            for other in others
            if other.fullness > MOST
        )
        return 4 * moment.fullness + 1.5 * moment.has_hours + title - 0.5 * is_paperwork - 2.5 * is_late

    return max(moments, key=score, default=None)


def possible_ends(moments: list[Moment], start: Moment) -> list[Moment]:
    """The moments that could be the actual end, the likeliest first."""

    def could_be(moment: Moment) -> bool:
        title, hours = moment.named(header_words.END, *END_NAMES), moment.hours_after(start)
        if title in (STANDARD, NEVER):
            return title == STANDARD
        other_role = max(moment.named(header_words.WORK_START), moment.named(header_words.ENTERED)) > UNKNOWN
        if title == UNKNOWN and (other_role or moment.has_hours < start.has_hours or share(hours > 0) < 1 - MOST):
            return False
        same_day_allowed = 0 if moment.has_hours else -24
        return share(hours >= same_day_allowed) > (MOST if title else IN_ORDER) and not _is_deadline(moment, start)

    def rank(moment: Moment) -> tuple[bool, bool, bool, float]:
        # The vehicle is back before its order is closed, so of equals the earliest is the real end.
        is_standard = moment.named(header_words.END, *END_NAMES) == STANDARD
        return not is_standard, moment.fullness < 0.5, not moment.has_hours, median(moment.hours_after(start))

    ends = sorted((moment for moment in moments if moment is not start and could_be(moment)), key=rank)
    titled = [moment for moment in ends if moment.named(header_words.END, *END_NAMES) > LIKELY]
    # An unknown title that comes earlier may be the start of work, so it does not displace a plain "Completed".
    if titled and titled[0].fullness >= 0.5 and titled[0].has_hours >= ends[0].has_hours:
        ends.sort(key=lambda moment: moment is not titled[0])
    return ends


def _is_deadline(moment: Moment, start: Moment) -> bool:
    """Real work does not end a whole number of days after it starts, to the minute, each time."""
    hours = moment.hours_after(start).drop_nulls()
    varied_starts = start.times.dt.time().n_unique() > 2
    return varied_starts and len(hours) > 4 and share((hours % 24 == 0) & (hours > 0)) > IN_ORDER


def between(moments: list[Moment], known: Words, name: str, start: Moment, end: Moment | None) -> Moment | None:
    """The moment with such a title that is not before the start, nor after the end if one is given."""
    fitting = [
        moment
        for moment in moments
        if moment not in (start, end)
        and moment.named(known, name) > UNKNOWN
        and share(moment.hours_after(start) >= (0 if end or moment.has_hours else -24)) > IN_ORDER
        and (end is None or share(end.hours_after(moment) >= 0) > IN_ORDER)
    ]
    return max(fitting, key=lambda moment: moment.named(known, name), default=None)
