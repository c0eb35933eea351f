"""Numbers with a unit or a currency beside them, and durations in words."""

from collections.abc import Callable, Mapping

import polars as pl

from pipelines.ingest.units import CURRENCIES, DURATION_UNITS, HOURS_IN, USAGE_UNITS, any_of, name_of

# Reads a column of bare numbers under the file's decimal mark. Its second argument says that 1:30 is a number too.
Numbers = Callable[[pl.Series, bool], pl.Series]

_NUMBER = r"\d(?:[\d.,\s]*\d)?"
_CLOCK = r"\d+:[0-5]\d(?::[0-5]\d)?"
# "2 days 3 h 15 min", "1h30", "3 days, 8:00:00" or "PT1H30M". Every part is optional.
_WORDED = (
    r"(?i)^(?P<minus>-)?P?"
    + "".join(
        rf"(?:T?(?P<{unit}>{_NUMBER})\s*(?:{spellings})\.?[\s,]*(?:(?:and|і|и|та)\s+)?)?"
        for unit, spellings in DURATION_UNITS.items()
    )
    + rf"(?:(?P<clock>{_CLOCK})|(?P<bare_minutes>[0-5]?\d))?$"
)


def _is_plain(cells: pl.Series) -> bool:
    return cells.cast(pl.Float64, strict=False).null_count() == cells.null_count()


def _without_name(cells: pl.Series, names: Mapping[str, str]) -> tuple[pl.Series, pl.Series]:
    """The cells without the unit or currency that stands before or after their number, and that name."""
    before, after = rf"(?i)^([-−(]?)\s*({any_of(names)})\.?\s*([-−(]?\d)", rf"(?i)([\d)-])\s*({any_of(names)})\.?(\)?)$"
    spelled = cells.str.extract(after, 2).fill_null(cells.str.extract(before, 2))
    table = {spelling: name_of(spelling, names) for spelling in spelled.drop_nulls().unique()}
    bare = cells.str.replace(after, "${1}${3}").str.replace(before, "${1}${3}")
    return bare, spelled.replace_strict(table, default=None, return_dtype=pl.String)


def parse_usage(
    cells: pl.Series, units: pl.Series | None, unit: str, numbers: Numbers
) -> tuple[pl.Series, pl.Series | None]:
    """The values, and each row's unit if any row has one: from its cell, else from `units`. The default is `unit`."""
    if _is_plain(cells):
        return numbers(cells, False), units
    bare, own = _without_name(cells, USAGE_UNITS)
    units = own if units is None else own.fill_null(units)
    in_hours = units.fill_null(unit) == "h"
    values = numbers(bare, in_hours.any())
    return values.set((bare.str.contains(":", literal=True) & ~in_hours).fill_null(False), None), units


def parse_money(cells: pl.Series, numbers: Numbers) -> tuple[pl.Series, pl.Series | None]:
    """The amounts, and the currency written with each. A minus may follow the number, as accounting systems put it."""
    if _is_plain(cells):
        return numbers(cells, False), None
    bare, currencies = _without_name(cells, CURRENCIES)
    return numbers(bare.str.replace(r"(?i)^(\d.*?)\s*(?:-|cr)$", "-${1}"), False), currencies


def parse_duration(cells: pl.Series, unit: str, numbers: Numbers, in_days: bool = True) -> pl.Series:
    """Hours. A bare number is in `unit`, and 1:30 is always an hour and a half.

    Without `in_days`, days and weeks cannot be read: a day of labor is a shift, whose length is not known.
    """

    def to_hours(values: pl.Series, own_unit: str) -> pl.Series:
        return values * HOURS_IN[own_unit] if in_days or HOURS_IN[own_unit] <= 1 else values.clear(len(values))

    if _is_plain(cells):
        return to_hours(numbers(cells, True), unit)
    # Days before a clock, as .NET writes them, and as a spreadsheet shows a time that has run past 24 hours.
    cells = cells.str.replace(r"^(?:1900-01-(\d\d) |(\d+)\.)(\d\d:\d\d:\d\d)$", "${1}${2} d ${3}")
    parts = cells.str.extract_groups(_WORDED).struct.unnest()
    worded = parts.select(pl.any_horizontal(pl.col(list(DURATION_UNITS)).is_not_null())).to_series()
    plain = numbers(cells.set(worded, None), True)
    is_hours = cells.str.contains(r"[:\p{L}]") & ~cells.str.contains(r"\d[eE][-+]?\d")
    plain = plain.zip_with(is_hours.fill_null(False), to_hours(plain, unit))
    if not worded.any():
        return plain
    hours = pl.zeros(len(cells), eager=True)
    for part, part_unit in {**{name: name for name in DURATION_UNITS}, "clock": "h", "bare_minutes": "min"}.items():
        if parts[part].null_count() < len(parts):
            hours += to_hours(numbers(parts[part].set(~worded, None), True), part_unit).set(parts[part].is_null(), 0)
    # A bare number at the end is minutes only after hours. "2 days 5" is not guessed at.
    unclear = parts["bare_minutes"].is_not_null() & (parts["h"].is_null() | parts["min"].is_not_null())
    hours = (-hours).zip_with(parts["minus"].is_not_null(), hours).set(unclear, None)
    return hours.zip_with(worded, plain)
