"""Columns of dates and times, as instants in UTC."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import polars as pl

from pipelines.ingest.days import ORDERS, DayVotes, readings
from pipelines.ingest.periods import month_number
from pipelines.ingest.zones import MICROSECONDS, TIME, to_utc

# What programs write for a date that they do not have.
PLACEHOLDERS = [
    date(1899, 12, 30),
    date(1899, 12, 31),
    date(1900, 1, 1),
    date(1970, 1, 1),
    date(9999, 12, 31),
    date.min,
]
_ZERO_DAYS = ("0000-00-00", "00.00.0000", "00/00/0000", "1/0/1900")
DAY = 86400
# Excel's serial number for 1970-01-01, and the days by which a workbook that counts from 1904 is behind.
EXCEL_1970, DAYS_TO_1904 = 25569, 1462
# A bare number is a serial date if it falls in the years 1927 to 2119, and a Unix time from 2000 to 2099.
SERIALS = (10_000, 80_000)
UNIX_SECONDS = (946_684_800, 4_102_444_800)

_ISO_BY_LENGTH = {10: "%Y-%m-%d", 16: "%Y-%m-%d %H:%M", 19: "%Y-%m-%d %H:%M:%S"}
_PARTS = (
    r"(?i)^(?P<day>.*?)(?:(?:T|[\s,_]+)(?P<hour>\d{1,2})"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?\s*(?P<half>[ap]\.?m\.?)?|\s*(?P<bare_half>[ap]\.?m\.?)))?"
    r"\s*(?P<zone>Z|UTC|GMT)?$"
)
_OFFSET = r"(?i)(:\d\d(?:[.,]\d+)?(?:\s*[ap]m)?)\s*(?:UTC|GMT)?\s*([+-])(\d\d?):?(\d\d)?$"
_WEEKDAY = re.compile(r"(?i)\(?\b(?:пн|вт|ср|чт|пт|сб|нд|вс)\b\.?\)?")


@dataclass(frozen=True)
class TimeForms:
    """What a cell may mean that is not a whole date.

    `modern` adds what format 1 did not read: Unix times, and weekdays in Ukrainian and Russian. With `months`, a month
    or week alone stands for its first day: "Jan-25", 202501, 2025-W03, or "January" if `year` is known.
    """

    modern: bool = True
    counts_from_1904: bool = False
    months: bool = False
    year: int | None = None

    @property
    def serial_of_1970(self) -> int:
        """The workbook's serial number for 1970-01-01."""
        return EXCEL_1970 - DAYS_TO_1904 * self.counts_from_1904


USUAL_FORMS = TimeForms()


def join_date_and_time(day: pl.Expr, clock: pl.Expr, forms: TimeForms = USUAL_FORMS) -> pl.Expr:
    """One cell from two. The time may be 830, a fraction of a day, or carry the day that Excel counts from."""
    serial = day.cast(pl.Int32, strict=False)
    counted = (serial - forms.serial_of_1970).cast(pl.Date).cast(pl.String)
    day = pl.when(serial.is_between(*SERIALS)).then(counted).otherwise(day)
    day = day.str.replace(r"(?i)[T ]+(0?0:00(:00)?(\.0+)?|12:00(:00)? ?AM)$", "")
    fraction = clock.str.extract(r"^(0[.,]\d+|0)$").str.replace(",", ".").cast(pl.Float64)
    from_fraction = ((fraction * DAY).round().clip(0, DAY - 1).cast(pl.Int64) * 10**9).cast(pl.Time).cast(pl.String)
    clock = clock.str.replace(r"^(1899-12-3[01]|1900-01-01)[ T]", "")
    clock = clock.str.replace(r"^(\d\d?)(\d\d)(\d\d)?$", "${1}:${2}:${3}")
    clock = pl.coalesce(from_fraction, clock.str.strip_suffix(":"))
    return pl.when(day.is_not_null()).then(pl.concat_str(day, clock, separator=" ", ignore_nulls=True))


def looks_dated(cells: pl.Series) -> pl.Series:
    """Which cells are a date in any order of day and month."""
    lines = pl.int_range(len(cells), eager=True)
    day_first, month_first = (parse_times(cells, lines, order, "UTC", DayVotes())[0] for order in ("dmy", "mdy"))
    dated = day_first.is_not_null() | month_first.is_not_null()
    # Among written dates, a bare number such as 40123 is a vehicle's and no serial date.
    bare = cells.str.contains(r"^\d+$").fill_null(False)
    return (dated & ~bare if (dated & bare).sum() < dated.sum() / 2 else dated).alias(cells.name)


def parse_times(
    cells: pl.Series, lines: pl.Series, order: str, zone: str, votes: DayVotes, forms: TimeForms = USUAL_FORMS
) -> tuple[pl.Series, pl.Series]:
    """The instants, null where a cell cannot be read or is a placeholder; and which cells are placeholders.

    Days that depend on `order` are counted in `votes`. A time with no offset of its own is in `zone`.
    """
    title, cells = cells.name, cells.alias("text")
    local = _iso(cells)
    # The minutes by which a cell says that it is ahead of UTC.
    offset = pl.repeat(None, len(cells), dtype=pl.Int32, eager=True)

    def unread() -> pl.Series:
        return (local.is_null() & cells.is_not_null()).arg_true() if local.null_count() > cells.null_count() else _NONE

    if forms.modern and len(places := unread()):
        instants = _unix(cells.gather(places))
        local, offset = local.scatter(places, instants), offset.scatter(places.filter(instants.is_not_null()), 0)
    if len(places := unread()):
        spelled = _spelled(title, cells.gather(places), lines.gather(places), order, votes, forms)
        local, offset = local.scatter(places, spelled["local"]), offset.scatter(places, spelled["offset"])
    placeholder = pl.repeat(False, len(cells), eager=True)
    if not local.is_between(datetime(1970, 1, 2), datetime(2999, 1, 1)).all():
        day = local.dt.date()
        placeholder = day.is_in(PLACEHOLDERS).fill_null(False)
        local = local.set(placeholder | (day < date(1900, 1, 1)).fill_null(False), None)
    instant = to_utc(local, zone)
    if offset.null_count() < len(offset):
        instant = pl.select(pl.coalesce(local - pl.duration(minutes=pl.lit(offset)), instant)).to_series()
    return instant, placeholder


_NONE = pl.Series(dtype=pl.UInt32)


def _iso(cells: pl.Series) -> pl.Series:
    """The quick way, for cells in the same ISO form as the first."""
    first = next(iter(cells.drop_nulls().head(1)), "")
    pattern = _ISO_BY_LENGTH.get(len(first))
    if pattern is None or first[4] != "-":
        return pl.repeat(None, len(cells), dtype=TIME, eager=True)
    pattern = pattern.replace(" ", "T") if "T" in first else pattern
    local = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    unlike = (cells.str.len_bytes() != len(first)).fill_null(False)
    return local.set(unlike, None) if unlike.any() else local


def _unix(cells: pl.Series) -> pl.Series:
    """Seconds or milliseconds since 1970, to the whole second."""
    number = pl.col("text").cast(pl.Float64, strict=False)
    seconds = pl.when(number >= 1000 * UNIX_SECONDS[0]).then(number / 1000).otherwise(number)
    instant = (seconds.floor().cast(pl.Int64, strict=False) * MICROSECONDS).cast(TIME)
    # A spreadsheet may have cut such a number to 1.70407E+12, which is hours off.
    whole = ~pl.col("text").str.contains_any(["e", "E"])
    return cells.to_frame().select(pl.when(seconds.is_between(*UNIX_SECONDS) & whole).then(instant)).to_series()


def _month_alone(text: str, year: int | None) -> date | None:
    if found := re.fullmatch(r"(20[0-9]{2})[- ]?[Ww](0?[1-9]|[1-4][0-9]|5[0-3])", text):
        return date.fromisocalendar(int(found[1]), 1, 1) + timedelta(weeks=int(found[2]) - 1)
    if found := re.fullmatch(r"(20[0-9]{2})[-. ]?[Mm]?(0[1-9]|1[0-2])", text):
        return date(int(found[1]), int(found[2]), 1)
    if (found := re.fullmatch(r"([^\W\d]+)\.?(?:[-. '/]+([1-9][0-9]))?", text)) and (month := month_number(found[1])):
        year = 2000 + int(found[2]) if found[2] else year
        return date(year, month, 1) if year else None
    return None


def _days(title: str, parts: pl.DataFrame, order: str, votes: DayVotes, forms: TimeForms) -> dict[str, date | None]:
    """The day that each distinct text means. There are few, so Python reads them."""
    days = {}
    distinct = parts.drop_nulls("day").group_by("day").agg(pl.col("line").min(), pl.col("count").sum())
    for text, line, count in distinct.rows():
        bare = _WEEKDAY.sub("", text) if forms.modern else text
        meanings = readings(bare)
        days[text] = date.min if text in _ZERO_DAYS else meanings[ORDERS.index(order)]
        if placeholders := [day for day in PLACEHOLDERS if day in meanings]:
            days[text] = placeholders[0]
        elif len(set(meanings)) > 1:
            votes.counts[bare] += count
            votes.places.setdefault(bare, (title, line))
        elif forms.months and days[text] is None:
            days[text] = _month_alone(text, forms.year)
    return days


def _spelled(
    title: str, cells: pl.Series, lines: pl.Series, order: str, votes: DayVotes, forms: TimeForms
) -> pl.DataFrame:
    """The `local` time and the `offset` of cells in any other form. Each distinct text is read once."""
    text = pl.col("text")
    distinct = pl.DataFrame({"text": cells, "line": lines}).group_by("text").agg(pl.col("line").min(), count=pl.len())

    # Split each text into a day, a time of day and an offset.
    offset = text.str.extract_groups(_OFFSET).struct
    minutes_ahead = offset["3"].cast(pl.Int32, strict=False) * 60 + offset["4"].cast(pl.Int32, strict=False).fill_null(
        0
    )
    compact = text.str.replace(r"^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)(Z?)$", "${1} ${2}:${3}:${4}${5}")
    compact = compact.str.replace(r"^(\d{8})[T ]?(\d\d)(\d\d)$", "${1} ${2}:${3}")
    parts = distinct.with_columns(
        compact.str.replace(_OFFSET, "${1}").str.extract_groups(_PARTS).struct.unnest(),
        offset=minutes_ahead * pl.when(offset["2"] == "-").then(-1).otherwise(1),
        serial=text.str.extract(r"^([0-9]{1,5}([.,][0-9]+)?)$").str.replace(",", ".").cast(pl.Float64),
    )

    # Put the day and the time together.
    hour, minute, second = (
        pl.col(name).cast(pl.Int64, strict=False).fill_null(0) for name in ("hour", "minute", "second")
    )
    half = pl.coalesce("half", "bare_half").str.head(1).str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    seconds = hour * 3600 + minute * 60 + second
    day = pl.col("day").replace_strict(_days(title, parts, order, votes, forms), default=None, return_dtype=pl.Date)
    written = day.cast(TIME) + pl.duration(
        seconds=pl.when((minute < 60) & (second <= 60) & (seconds <= DAY)).then(seconds)
    )

    # A bare number counts days, as Excel does. Its 0 is a placeholder in either calendar.
    serial = pl.col("serial")
    counted = (((serial * DAY).round().cast(pl.Int64) - forms.serial_of_1970 * DAY) * MICROSECONDS).cast(TIME)
    local = pl.when(serial == 0).then(datetime(1899, 12, 30)).when(serial.is_between(*SERIALS)).then(counted)
    parts = parts.select(
        "text",
        local=local.otherwise(written),
        offset=pl.coalesce("offset", pl.when(pl.col("zone").is_not_null()).then(0)).cast(pl.Int32),
    )
    return cells.to_frame("text").join(parts, on="text", how="left", maintain_order="left")
