"""Columns of dates and times, as instants in UTC."""

from datetime import date, datetime

import polars as pl

from pipelines.ingest.days import ORDERS, DayVotes, readings
from pipelines.ingest.zones import TIME, clock_changes, to_local, to_utc

__all__ = ["clock_changes", "join_date_and_time", "parse_times", "to_local", "to_utc"]

PLACEHOLDERS = [
    date(1899, 12, 30),
    date(1899, 12, 31),
    date(1900, 1, 1),
    date(1970, 1, 1),
    date(9999, 12, 31),
    date(1, 1, 1),
]
_ISO_BY_LENGTH = {10: "%Y-%m-%d", 16: "%Y-%m-%d %H:%M", 19: "%Y-%m-%d %H:%M:%S"}
_PARTS = (
    r"(?i)^(?P<day>.*?)(?:(?:T|[\s,_]+)(?P<hour>\d{1,2})"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?\s*(?P<half>[ap]\.?m\.?)?|\s*(?P<bare_half>[ap]\.?m\.?)))?"
    r"\s*(?P<zone>Z|UTC|GMT)?$"
)
_OFFSET = r"(?i)(:\d\d(?:[.,]\d+)?(?:\s*[ap]m)?)\s*(?:UTC|GMT)?\s*([+-])(\d\d?):?(\d\d)?$"
_EXCEL_EPOCH_SECONDS = -25569 * 86400


def join_date_and_time(day: pl.Expr, clock: pl.Expr) -> pl.Expr:
    """One cell from two. The time may be 830, a fraction of a day, or carry the day that Excel counts from."""
    serial = day.cast(pl.Int32, strict=False)
    day = pl.when(serial.is_between(10_000, 80_000)).then((serial - 25569).cast(pl.Date).cast(pl.String)).otherwise(day)
    day = day.str.replace(r"(?i)[T ]+(0?0:00(:00)?(\.0+)?|12:00(:00)? ?AM)$", "")
    fraction = clock.str.extract(r"^(0[.,]\d+|0)$").str.replace(",", ".").cast(pl.Float64)
    from_fraction = ((fraction * 86400).round().clip(0, 86399).cast(pl.Int64) * 10**9).cast(pl.Time).cast(pl.String)
    clock = clock.str.replace(r"^(1899-12-3[01]|1900-01-01)[ T]", "").str.replace(
        r"^(\d\d?)(\d\d)(\d\d)?$", "${1}:${2}:${3}"
    )
    clock = pl.coalesce(from_fraction, clock.str.strip_suffix(":"))
    return pl.when(day.is_not_null()).then(pl.concat_str(day, clock, separator=" ", ignore_nulls=True))


def parse_times(
    cells: pl.Series, lines: pl.Series, order: str, zone: str, votes: DayVotes
) -> tuple[pl.Series, pl.Series]:
    """The instants, null where a cell cannot be read or is a placeholder; and which cells are placeholders."""
    local = _iso(cells)
    offset = pl.repeat(None, len(cells), dtype=pl.Int32, eager=True)
    places = (local.is_null() & cells.is_not_null()).arg_true()
    if len(places):
        spelled = _spelled(cells.gather(places), lines.gather(places), order, votes)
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


def _spelled(cells: pl.Series, lines: pl.Series, order: str, votes: DayVotes) -> pl.DataFrame:
    text = pl.col("text")
    distinct = pl.DataFrame({"text": cells, "line": lines}).group_by("text").agg(pl.col("line").min(), count=pl.len())
    offset = text.str.extract_groups(_OFFSET).struct
    compact = text.str.replace(r"^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)(Z?)$", "${1} ${2}:${3}:${4}${5}")
    compact = compact.str.replace(r"^(\d{8})[T ]?(\d\d)(\d\d)$", "${1} ${2}:${3}")
    parts = distinct.with_columns(
        compact.str.replace(_OFFSET, "${1}").str.extract_groups(_PARTS).struct.unnest(),
        offset=(offset["3"].cast(pl.Int32, strict=False) * 60 + offset["4"].cast(pl.Int32, strict=False).fill_null(0))
        * pl.when(offset["2"] == "-").then(-1).otherwise(1),
        serial=text.str.extract(r"^([0-9]{1,5}([.,][0-9]+)?)$").str.replace(",", ".").cast(pl.Float64),
    )
    days = {}
    for day, line, count in (
        parts.drop_nulls("day").group_by("day").agg(pl.col("line").min(), pl.col("count").sum()).rows()
    ):
        meanings = readings(day)
        days[day] = (
            date(1, 1, 1)
            if day in ("0000-00-00", "00.00.0000", "00/00/0000", "1/0/1900")
            else meanings[ORDERS.index(order)]
        )
        if len(set(meanings)) > 1 and not set(meanings) & set(PLACEHOLDERS):
            votes.counts[day] += count
            votes.places.setdefault(day, (cells.name, line))
        elif placeholder := set(meanings) & set(PLACEHOLDERS):
            days[day] = placeholder.pop()

    hour, minute, second = (
        pl.col(name).cast(pl.Int64, strict=False).fill_null(0) for name in ("hour", "minute", "second")
    )
    half = pl.coalesce("half", "bare_half").str.head(1).str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    seconds = hour * 3600 + minute * 60 + second
    written = pl.col("day").replace_strict(days, default=None, return_dtype=pl.Date).cast(TIME) + pl.duration(
        seconds=pl.when((minute < 60) & (second <= 60) & (seconds <= 86400)).then(seconds)
    )
    serial = pl.col("serial")
    counted = (((serial * 86400).round().cast(pl.Int64) + _EXCEL_EPOCH_SECONDS) * 10**6).cast(TIME)
    parts = parts.select(
        "text",
        local=pl.when(serial.is_between(10_000, 80_000) | (serial == 0)).then(counted).otherwise(written),
        offset=pl.coalesce("offset", pl.when(pl.col("zone").is_not_null()).then(0)).cast(pl.Int32),
    )
    return cells.to_frame("text").join(parts, on="text", how="left", maintain_order="left")
