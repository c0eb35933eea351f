"""What one column of an unfamiliar table holds: numbers, dates, times of day, a category or free text."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from pipelines.definitions import header_words
from pipelines.definitions.header_words import Words
from pipelines.definitions.logs import plain_name
from pipelines.ingest.days import ORDERS, DayVotes
from pipelines.ingest.numbers import DecimalVotes, parse_numbers
from pipelines.ingest.quantities import parse_duration, parse_money, parse_usage
from pipelines.ingest.times import TimeForms, parse_times
from pipelines.ingest.units import unit_in_header, unit_of
from pipelines.onboarding.vocabulary import MARKS, SURE, header_score, meaning_of, mentions

# The share of a column's cells that makes it a column of their kind. Real exports have some junk.
MOST = 0.7
MOST_CATEGORIES = 40
PLAUSIBLE_YEARS = (1970, 2100)
# The score of a title that is the very name of a log's column.
STANDARD = SURE + 1
VALUES_NAMED = 8
_CLOCK = r"(?i)^(?:1899-12-3[01] |1900-01-01 )?([0-2]?\d:[0-5]\d(:\d\d)?( ?[ap]m)?)$"
_DATE_WORDS = "date*, day, opened, closed, дата, день"


def share(flags: pl.Series) -> float:
    """The share of true among the flags that are not null, or 0 if all are."""
    return int(flags.sum()) / flags.count() if flags.count() else 0.0


def median(values: pl.Series) -> float:
    """The median of some numbers, or 0 if there are none."""
    middle = values.median()
    return middle if isinstance(middle, float) else 0.0


def _bare_numbers(cells: pl.Series, with_clocks: bool) -> pl.Series:
    lines = pl.zeros(len(cells), pl.Int32, eager=True)
    return parse_numbers(cells, lines, "h" if with_clocks else "", ".", DecimalVotes(), large=False)


def instants(cells: pl.Series, order: str = ORDERS[0], months: bool = False) -> pl.Series:
    """Some cells as times, null where they are none. With `months`, "Jan-25" and 202501 are dates too."""
    lines = pl.zeros(len(cells), pl.Int32, eager=True)
    return parse_times(cells, lines, order, "UTC", DayVotes(), TimeForms(months=months))[0]


@dataclass(eq=False)
class Column:
    """A title and the text cells under it. An empty cell is null.

    A column of months has their years added to its cells. `year_title` names the column that gave them, if one did.
    """

    title: str
    cells: pl.Series
    year_title: str | None = None

    def only(self, rows: pl.Series) -> "Column":
        """The same column with only these rows."""
        return replace(self, cells=self.cells.filter(rows))

    def named(self, known: Words, standard_name: str = "") -> int:
        """How strongly the title points to a role, as `header_score` gives it."""
        return (
            STANDARD if standard_name and plain_name(self.title) == standard_name else header_score(self.title, known)
        )

    @cached_property
    def filled(self) -> int:
        """The number of cells that are not empty."""
        return self.cells.count()

    @property
    def fullness(self) -> float:
        """The share of the cells that are not empty."""
        return self.filled / max(len(self.cells), 1)

    @cached_property
    def counts(self) -> dict[str, int]:
        """How often each value occurs, the most frequent first."""
        counted = self.cells.alias("cell").drop_nulls().value_counts()
        return dict(counted.sort("count", "cell", descending=[True, False]).rows())

    @cached_property
    def mean_length(self) -> float:
        """The mean number of characters in a cell."""
        return int(self.cells.str.len_chars().sum()) / max(self.filled, 1)

    @cached_property
    def numbers(self) -> pl.Series:
        """The cells as numbers, whatever unit stands beside them; null where they are none."""
        best = self.cells.cast(pl.Float64, strict=False)
        if best.count() == self.filled:
            return best.set(~best.is_finite().fill_null(True), None)
        # M1 and R12 are codes, not metres and roubles.
        if self._mostly(self.cells.str.contains(r"\d") & ~self.cells.str.contains(r"^\p{L}{1,2}[ -]?\d")):
            for read in (
                lambda: parse_usage(self.cells, None, "km", _bare_numbers)[0],
                lambda: parse_money(self.cells, _bare_numbers)[0],
                lambda: parse_duration(self.cells, "h", _bare_numbers),
            ):
                if (best := max(best, read(), key=pl.Series.count)).count() == self.filled:
                    break
        return best

    @cached_property
    def times(self) -> pl.Series:
        """The cells as instants, in the order of day and month that reads the most; null where they are none."""
        best = pl.repeat(None, len(self.cells), dtype=pl.Datetime("us"), eager=True)
        if self._may_be_dates():
            for order in ORDERS:
                best = max(best, instants(self.cells, order, self.names_months), key=pl.Series.count)
                if best.count() == self.filled:
                    break
        return best

    def _may_be_dates(self) -> bool:
        """A plain number is a date only as 20240131, as a Unix time, or under a title that says so."""
        if not self._mostly(self.cells.str.contains(r"^\d+([.,]\d{1,3}|[.,]\d{5,})?$")):
            return self._mostly(self.cells.str.contains(r"\d\d"))
        if self._mostly(self.cells.str.contains(r"^1\d{9}(\d{3})?$")):
            is_titled = max(self.named(header_words.TIME), self.named(header_words.END)) > 0
            is_other = max(self.named(header_words.ORDER_ID), self.named(header_words.BESIDE_THE_POINT)) > 0
            # Times lie far apart, unlike the numbers of documents.
            is_spread = median(self.numbers.unique().sort().diff()) > 30 and len(self.counts) > 20
            return (is_titled or is_spread) and (not is_other or mentions(self.title, _DATE_WORDS))
        compact = self._mostly(self.cells.str.contains(r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d"))
        return compact or self.names_months or mentions(self.title, _DATE_WORDS)

    @property
    def names_months(self) -> bool:
        """Whether the title says that the cells are months or weeks."""
        return mentions(self.title, "month, period, week, місяць, месяц, період, период, тиждень, неделя")

    def _mostly(self, flags: pl.Series) -> bool:
        return int(flags.sum()) > MOST * self.filled

    @cached_property
    def is_date(self) -> bool:
        """Whether the cells are dates, with or without a time of day."""
        return self._mostly(self.times.dt.year().is_between(*PLAUSIBLE_YEARS))

    @cached_property
    def is_clock(self) -> bool:
        """Whether the cells look like 08:30, which may be a time of day or a duration."""
        return self._mostly(self.cells.str.contains(_CLOCK))

    @cached_property
    def is_number(self) -> bool:
        """Whether the cells are amounts or whole numbers, and not dates."""
        return not self.is_date and self._mostly(self.numbers.is_not_null())

    @cached_property
    def is_whole(self) -> bool:
        """Whether the cells are numbers, none with a fraction."""
        return self.is_number and bool((self.numbers % 1 == 0).all())

    @property
    def is_text(self) -> bool:
        """Whether the cells are neither numbers nor times."""
        return self.filled > 0 and not (self.is_number or self.is_date or self.is_clock)

    @property
    def is_category(self) -> bool:
        """Whether the cells take few enough values to be listed."""
        return 0 < len(self.counts) <= MOST_CATEGORIES and not (self.is_date or self.is_clock)

    @property
    def is_flag(self) -> bool:
        """Whether each cell is yes, no or empty."""
        return 0 < len(self.counts) <= 4 and all(value.lower() in MARKS for value in self.counts)

    @cached_property
    def is_counter(self) -> bool:
        """Whether the cells count the rows, as a row's or a document's number does."""
        return self.is_whole and self.filled > 2 and share(self.numbers.drop_nulls().diff() == 1) > MOST

    @cached_property
    def usage_unit(self) -> str | None:
        """The unit of usage that the cells or the title state."""
        beside = self.cells.head(100).str.extract(r"\d\s*([^\d\s.,:][^\d]*)$").drop_nulls()
        in_title = "h" if mentions(self.title, "hour meter, hourmeter, smu") else unit_in_header(self.title)
        return (unit_of(beside[0]) if len(beside) else None) or in_title

    def meanings(self, category: str) -> dict[str, str | None]:
        """What each value means in one of the vocabulary's categories."""
        return {value: meaning_of(value, category) for value in self.counts} if self.is_category else {}

    def known_share(self, category: str) -> float:
        """The share of the cells whose value has a known meaning in that category."""
        known = sum(self.counts[value] for value, meaning in self.meanings(category).items() if meaning)
        return known / max(self.filled, 1)

    def decides(self, other: "Column") -> bool:
        """Whether rows that agree here agree in the other column too, as a vehicle decides its model."""
        pairs = pl.DataFrame({"own": self.cells, "other": other.cells}).drop_nulls("own")
        return pairs.n_unique() == len(self.counts)

    def listed(self, values: list[str] | None = None) -> str:
        """Some of its values with their counts, for a message. The value "" stands for the empty cells."""
        values = list(self.counts) if values is None else values
        shown = ", ".join(
            f'"{value}" ({self.counts.get(value, self.cells.null_count()):,})' for value in values[:VALUES_NAMED]
        )
        return shown + ", ..." * (len(values) > VALUES_NAMED)
