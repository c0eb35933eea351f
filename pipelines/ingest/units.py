"""What depots call units of usage, units of time and currencies, in a cell or in a header."""

import re
from collections.abc import Iterable, Mapping

# Each is a regular expression that both Python and polars understand, matched without regard to case.
_HOURS = r"hours?|hrs?|h|годин[аи]?|год|г|час(?:а|ов|ы)?|ч"
_DAYS = r"days?|d|дн(?:і|ів|я|ей|и)?|день|д[іо]б[аи]?|сут(?:ки|ок)?|д"
USAGE_UNITS = {
    "km": r"kms?|kilomet(?:er|re)s?|км|к[іи]лометр(?:и|ів|ы|ов|а)?",
    "mi": r"miles?|mi|мил[ьяіи]",
    "m": r"met(?:er|re)s|m|метр(?:и|ів|ы|ов)|м",
    "h": rf"(?:engine|operating|running|motor?)[ _-]?(?:hours?|hrs?)|мото-?(?:год|час)\w*|м[/.]?[чг]|{_HOURS}",
    "days": _DAYS,
}
DURATION_UNITS = {
    "w": r"weeks?|wks?|w|тиж(?:день|ні|нів)?|нед(?:еля|ели|ель)?",
    "d": _DAYS,
    "h": rf"(?:man|person|люд|чел|нормо)[ ./·-]*(?:{_HOURS})|н/[чг]|{_HOURS}",
    "min": r"minutes?|mins?|m|хвилин[аи]?|хв|минут[аы]?|мин|м",
    "s": r"seconds?|secs?|s|секунд[аиы]?|сек|с",
    "ms": r"milli-?seconds?|millis|msecs?|ms|м[іи]лл?[іи]секунд[аиы]?|мсек|мс",
}
HOURS_IN = {"w": 168.0, "d": 24.0, "h": 1.0, "min": 1 / 60, "s": 1 / 3600, "ms": 1 / 3_600_000}

# A bare dollar sign stays as it is, since many countries have a dollar.
CURRENCIES = {
    "USD": r"usd|us\$|дол(?:л|ар\w*|лар\w*)?",
    "CAD": r"cad|ca?\$",
    "AUD": r"aud|au?\$",
    "NZD": r"nzd|nz\$",
    "$": r"\$",
    "EUR": r"€|euros?|eur|[єе]вро",
    "GBP": r"£|gbp",
    "UAH": r"₴|uah|грн|грив\w+",
    "RUB": r"₽|rub|rur|рубл\w+|руб|р",
    "PLN": r"zł|pln",
    "CZK": r"kč|czk",
    "KZT": r"₸|kzt|тенге|тг",
    "INR": r"₹|inr",
    "JPY": r"¥|jpy",
} | {code: code.lower() for code in ("CHF", "SEK", "NOK", "DKK", "HUF", "RON", "BYN", "MDL", "ZAR", "MXN", "CNY")}
DOLLARS = {"USD", "CAD", "AUD", "NZD", "MXN"}

# In a header, a word so short is a unit only in brackets or after a comma: "Downtime, h", but not "Unit H".
_LONGEST_DOUBTFUL_WORD = 1
# These are more often something else: a year, a time of day, the meters that are read, or the minimum.
_NOT_UNITS_ALONE = {"год", "час", "день", "day", "hour", "second", "week", "meters", "metres", "тиждень", "неделя"}
# "Odometer/Hours" holds whichever meter a vehicle has.
_EITHER_METER = r"(?i)\w{3} ?/ ?\w{2}|\b(or|або|или)\b"
_THOUSANDS = r"(?i)\b(?:thousands?(?: of)?|т[иы]с(?:яч\w*)?)\b\.?|(?:[x×*] ?1[ ,]?|['’]|(?<=[(\[])1?)000s?\b"


def any_of(names: Mapping[str, str]) -> str:
    """A regular expression for every spelling in one of this module's tables."""
    return "|".join(names.values())


def name_of(text: str, names: Mapping[str, str]) -> str | None:
    """The entry of one of this module's tables that the whole text spells."""
    text = text.strip(" .").casefold()
    return next((name for name, spellings in names.items() if re.fullmatch(spellings, text)), None)


def _name_in_header(title: str, names: Mapping[str, str]) -> str | None:
    """The one unit that a header states. With two, as in "km or hours", it states none."""
    title = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title).casefold()
    # The "(s)" of "Hour(s)" is a plural, and not seconds.
    title = re.sub(r"\b(hour|hr|day|minute|min|week|mile|km)\(s\)", r"\1s", re.sub(_THOUSANDS, "", title))
    set_apart = re.findall(r"[(\[,]\s*(?:in |[ву] )?([^()\[\],]+)", title)
    words = [
        word
        for word in re.findall(r"[^\W\d]+|[$€£₴₽]", title)
        if word not in _NOT_UNITS_ALONE and (len(word) > _LONGEST_DOUBTFUL_WORD or not word.isalpha())
    ]
    for texts in (set_apart, words):
        if found := {name for text in texts if (name := name_of(text, names))}:
            return found.pop() if len(found) == 1 else None
    return None


def unit_of(cell: str) -> str | None:
    """The unit of usage that a cell names: "Kilometers" gives km, and "Engine Hours" gives h."""
    return name_of(cell, USAGE_UNITS) or _name_in_header(cell, USAGE_UNITS)


def unit_in_header(title: str) -> str | None:
    """The unit of usage that a header states, as "Odometer (miles)" does."""
    unit = _name_in_header(title, USAGE_UNITS)
    if re.search(_EITHER_METER, title):
        return None
    # "Distance, 30 days" names a period, and "Odometer (m)" could as well be miles as metres.
    return None if unit == "days" or (unit == "m" and re.search(r"(?i)\bm\b", title)) else unit


def duration_unit_in_header(title: str) -> str | None:
    """The unit of time that a header states, as "Downtime (min)" does."""
    return _name_in_header(title, DURATION_UNITS)


def scale_in_header(title: str) -> int:
    """1,000 if a header says that its figures are thousands, as "Пробег, тыс. км" does, and otherwise 1."""
    return 1000 if re.search(_THOUSANDS, title) else 1


def currency_of(text: str) -> str | None:
    """The code of the currency that a cell or a setting names: "грн" gives UAH."""
    return name_of(text, CURRENCIES)


def currency_in_header(title: str) -> str | None:
    """The currency that a header states, as "Cost, EUR" does."""
    return _name_in_header(title, CURRENCIES)


def distinct_currencies(names: Iterable[str | None]) -> list[str]:
    """The different currencies among these. A bare "$" is whichever dollar stands beside it."""
    codes = {currency_of(name) or name.upper() for name in names if name}
    return sorted(codes - {"$"} if codes & DOLLARS else codes)
