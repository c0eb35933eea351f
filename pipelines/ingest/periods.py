"""Months and days as they are named in a header, a title, a sheet's name or a file's name."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from pipelines.definitions.errors import InputError
from pipelines.definitions.sources import without_copy_number
from pipelines.ingest.days import ORDERS, readings

# Whole words, so that "Make" is not May, nor "Марка" March.
_MONTH_NAMES = (
    "jan(uary)?|січ(ень|ня|ні)?|янв(ар[ьяе])?",
    "feb(r|ruary)?|лют(ий|ого|ому)?|фев(р|рал[ьяе])?",
    "mar(ch)?|бер(ез|езень|езня|езні)?|мар(т[ае]?)?",
    "apr(il)?|кві(т|тень|тня|тні)?|апр(ел[ьяе])?",
    "may|тра(в|вень|вня|вні)?|ма[йяе]",
    "june?|чер(в|вень|вня|вні)?|июн[ьяе]?",
    "july?|лип(ень|ня|ні)?|июл[ьяе]?",
    "aug(ust)?|сер(п|пень|пня|пні)?|авг(уст[ае]?)?",
    "sep(t|tember)?|вер(ес|есень|есня|есні)?|сен(т|тябр[ьяе])?",
    "oct(ober)?|жов(т|тень|тня|тні)?|окт(ябр[ьяе])?",
    "nov(ember)?|лис(т|топад[аі]?)?|ноя(б|бр[ьяе])?",
    "dec(ember)?|гру(д|день|дня|дні)?|дек(абр[ьяе])?",
)
NOVEMBER = 11
TOTAL_WORDS = r"(?:(?:grand|sub)[ -]?)?totals?|sum$|sum of|итого?|всего|разом|всього|усього|підсумок"
_NOT_ONE_PERIOD = rf"\b(?:{TOTAL_WORDS}|average|avg|ytd|plan|budget|план|середн\w+|средн\w+)\b"
_WHOLE_DATE = r"\d{4}[-_.]\d\d[-_.]\d\d|\d\d?[-_./]\d\d?[-_./]\d{4}"
_YEAR = r"(?<!\d)(?:19|20)\d\d(?!\d)"


class Period(NamedTuple):
    """A month, or a day. A part that the text does not give is None."""

    year: int | None = None
    month: int | None = None
    day: int | None = None


def month_number(word: str) -> int | None:
    """The number of the month that a word names, in English, Ukrainian or Russian."""
    word = word.casefold().strip(" .")
    return next((number for number, names in enumerate(_MONTH_NAMES, 1) if re.fullmatch(names, word)), None)


def _months_in(text: str) -> list[int]:
    words = re.findall(r"[^\W\d_]+", text)
    # A sheet that nobody renamed is "Лист1", which is not November.
    return [month for word in words if (month := month_number(word)) and (word != "лист" or re.search(_YEAR, text))]


def period_named(text: str) -> Period:
    """The year and month that a title or a name mentions, such as "Mileage for March 2025" or "km_2025-03"."""
    text = text.casefold()
    years = {int(year) for year in re.findall(_YEAR, text)}
    months = set(_months_in(text))
    months |= {int(month) for month in re.findall(rf"{_YEAR}[-_./ ](0[1-9]|1[0-2])(?!\d)", text)}
    months |= {int(month) for month in re.findall(rf"(?<!\d)(0[1-9]|1[0-2])[-_./ ]{_YEAR}", text)}
    if not years and (short := re.fullmatch(r"[^\W\d]+[-. ']+([2-9]\d)", text)) and months:
        years = {2000 + int(short[1])}
    return Period(min(years, default=None), months.pop() if len(months) == 1 else None)


def _period_of(title: str, order: str) -> Period | None:
    text = title.casefold().strip().removesuffix("00:00:00").strip()
    if re.search(_NOT_ONE_PERIOD, text):
        return None
    numbers, months = re.findall(r"[0-9]+", text), _months_in(text) or [NOVEMBER] * (text == "лист")
    # Words may stand beside a date, as in "Mileage 2025-03".
    bare = re.sub(r"[^\W\d_]+", "", text).strip(" ,()_") if not months else text
    if (day := readings(bare)[ORDERS.index(order)]) and len(numbers) != 2 - len(months):
        return Period(day.year, day.month, day.day)
    if len(months) > 1 or len(numbers) > 2:
        return None
    if (named := period_named(text)).year and named.month:
        return named
    if day:
        return Period(day.year, day.month)
    if months:
        return Period(None, months[0], int(numbers[0]) if numbers else None) if len(numbers) < 2 else None
    if pair := re.fullmatch(r"(\d\d?)[./](\d\d?)\.?", text):
        day_number, month = map(int, pair.groups()[:: -1 if order == "mdy" else 1])
        return Period(None, month, day_number) if month <= 12 else None
    return Period(day=int(text)) if re.fullmatch(r"0?[1-9]|[12][0-9]|3[01]", text) else None


def period_columns(header: Sequence[str], date_order: str | None = None) -> dict[int, Period]:
    """The places of the header's cells that name a month or a day, with what each says of it.

    A bare number is taken as a day of the month. Without `date_order`, dates are read in the order that fits the most
    cells and keeps them closest together.
    """
    by_order = [
        {place: period for place, title in enumerate(header) if (period := _period_of(title, order))}
        for order in ([date_order] if date_order else ORDERS)
    ]
    return _with_days_told_from_years(min(by_order, key=lambda found: (-len(found), _unevenness(found))), header)


def _unevenness(periods: dict[int, Period]) -> int:
    """The days from the first to the last, or 0 for the first days of successive months."""
    days = [date(p.year or 2000, p.month or 1, 1).toordinal() + (p.day or 1) for p in periods.values()]
    monthly = {p.day for p in periods.values()} == {1}
    # 01/01, 01/02, 01/03 are three months in one order and three days in the other. Up to twelve, they are months.
    return 0 if monthly or not days else max(days) - min(days)


def _with_days_told_from_years(periods: dict[int, Period], header: Sequence[str]) -> dict[int, Period]:
    """The cells "Jan-25, Feb-25" are months of 2025, and "Jan 24, Jan 25" are days, since their month comes again."""
    short = {
        place: (period.month, int(found[1]))
        for place, period in periods.items()
        if _months_in(header[place].casefold()) and (found := re.fullmatch(r"\D+(\d\d?)", header[place].strip()))
    }
    months = [month for month, _ in short.values()]
    are_days = any(a == b for a, b in pairwise(months)) or any(number < 10 for _, number in short.values())
    return periods | {
        place: Period(None, month, number) if are_days else Period(2000 + number, month)
        for place, (month, number) in short.items()
    }


def file_stem(name: str) -> str:
    """A file's name without its endings, and without the number of a copy: "BUS-7 (2).csv.gz" gives "BUS-7"."""
    return re.sub(r"(\.[A-Za-z]\w{1,6}){1,2}$", "", without_copy_number(name)).strip()


def period_of_sheet(sheet: str | None, titles: Sequence[str], file_name: str, year: int | None = None) -> Period:
    """The year and month of a sheet whose dates lack them: from its name, else its titles, else the file's name.

    `year` is the source's key. A text with one whole date in it is passed over, since that is the day of printing.
    """
    texts = [sheet or "", *titles, file_stem(file_name)]
    named = [Period() if len(re.findall(_WHOLE_DATE, text)) == 1 else period_named(text) for text in texts]
    own_year = named[0].year or named[-1].year
    if year and own_year and own_year != year:
        raise InputError(
            f"its name says {own_year}, and its source has year = {year}. Take that key out, or correct the name."
        )
    return Period(
        year or next((period.year for period in named if period.year), None),
        next((period.month for period in named if period.month), None),
    )
