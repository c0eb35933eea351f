"""The whole date of each column of a header whose cells may name only a month or a day."""

import calendar
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from pipelines.definitions.errors import InputError
from pipelines.definitions.sources import Source
from pipelines.ingest.periods import Period

MONTHS = 12
_TWO_YEARS = r"20\d\d ?[-–/] ?(20)?\d\d\b"


class Day(NamedTuple):
    """A column's date. A sheet with 31 columns for every month has some that do not exist."""

    year: int
    month: int
    day: int

    @property
    def exists(self) -> bool:
        """Whether the calendar has this day."""
        return self.day <= calendar.monthrange(self.year, self.month)[1]

    @property
    def text(self) -> str:
        """The date in ISO form."""
        return f"{self.year}-{self.month:02}-{self.day:02}"


def column_dates(
    periods: dict[int, Period], stated: Period, source: Source, names: Sequence[str], line: int
) -> dict[int, Day]:
    """Each column's date, or none at all if a month or a year is lacking.

    `stated` is the month or year that stands outside the header, and `names` are the sheet's name, titles and file.
    """
    are_bare_numbers = all(not period.month and (period.day or 0) <= MONTHS for period in periods.values())
    if are_bare_numbers and not stated.month and source.log != "status":
        periods = {place: Period(month=period.day) for place, period in periods.items()}
    months = [period.month or stated.month or 0 for period in periods.values()]
    is_newest_first = len(months) > 1 and all(0 <= a - b <= 1 for a, b in pairwise(months))
    dates, year, previous = {}, stated.year, 0
    for (place, period), month in zip(periods.items(), months, strict=True):
        if month < previous and year and not period.year and not is_newest_first:
            _check_new_year(periods, months, source, names, line)
            year += 1
        year, previous = period.year or year, month
        if not year or not month:
            return {}
        # A month's reading is taken at its end, and its usage or status runs from its start.
        usual_day = calendar.monthrange(year, month)[1] if source.log == "odometer" else 1
        dates[place] = Day(year, month, period.day or usual_day)
    return dates


def _check_new_year(
    periods: dict[int, Period], months: list[int], source: Source, names: Sequence[str], line: int
) -> None:
    """With July to June on a sheet named 2025, that could be the first year or the second."""
    if any(a > b and (a, b) != (MONTHS, 1) for a, b in pairwise(months)):
        raise InputError(f"line {line}: the header's months are out of order. Write the year in each of them.")
    if not (source.year or next(iter(periods.values())).year or any(re.search(_TWO_YEARS, name) for name in names)):
        raise InputError(
            f"line {line}: the header runs into a new year. Name the sheet after both years, as in "
            '"2024-2025", or set year to the first of them for this source in fleetrel.toml.'
        )


def undated_header(periods: dict[int, Period], stated: Period, line: int) -> InputError:
    """The refusal of a header for which `column_dates` gives none."""
    if not stated.month and any(not period.month for period in periods.values()) and stated.year:
        return InputError(
            f"line {line}: the header has days, and nothing names their month. "
            'Name the sheet or the file after it, as in "March 2025".'
        )
    return InputError(
        f"line {line}: the header has months or days, and nothing names their year. Put it in the name of the "
        "sheet or the file, or set year = 2025, say, for this source in fleetrel.toml."
    )
