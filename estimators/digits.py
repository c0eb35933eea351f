"""Writes numbers with no more digits than their limits support."""

import math
import re
from typing import NamedTuple

from estimators.estimate import Estimate
from estimators.text import Digits, Text

NO_VALUE = "—"
DOUBT_MARK = "⚠"
SMALLEST_P = 0.001


class Written(NamedTuple):
    """A figure as it is shown."""

    value: str
    limits: str


def _decimals(size: float, digits: int) -> int:
    """The decimal places that show this many significant digits; negative for tens, hundreds and so on."""
    return digits - 1 - math.floor(math.log10(abs(size))) if size else 0


def fixed(value: float, decimals: int) -> Digits:
    """To so many decimal places, or with an exponent if it is very large or very small."""
    if value and (abs(value) >= 1e13 or (abs(value) < 1e-4 and decimals > 6)):
        digits = min(max(decimals - _decimals(value, 1), 1), 5)
        return Digits(f"{value:.{digits}e}".replace("e-0", "e-").replace("-", "−"))
    return Digits(f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−"))


def plain(value: float | None, unit: str = "") -> str:
    """A number without limits: a whole one in full, any other to four digits."""
    if value is None or not math.isfinite(value):
        return NO_VALUE
    if unit == "p":
        return Text("< {p}", p=SMALLEST_P) if value < SMALLEST_P else fixed(value, _decimals(value, 2))
    if value == round(value):
        return fixed(value, 0)
    decimals = max(_decimals(value, 4), 0)
    if 0.99 < value < 1:
        decimals = min(max(decimals, _decimals(1 - value, 2)), 9)
    text = fixed(value, decimals)
    return Digits(re.sub(r"\.?0+(?=e|$)", "", text, count=1)) if "." in text else text


def percent(share: float, signed: bool = False) -> Text:
    """Never 0% or 100% unless it is exactly so."""
    decimals = min(max(_decimals(100 * (abs(share) if signed else min(share, 1 - share)), 2), 0), 3)
    exact = 0 < min(abs(share), abs(1 - share)) < 1e-5 or math.isclose(100 * share, round(100 * share))
    digits = plain(round(100 * share, 9)) if exact else fixed(100 * share, decimals)
    if 1e-11 < 1 - share < 1e-5:
        digits = fixed(100 * share, _decimals(100 * (1 - share), 1))
    return Text("{number}%", number=Digits(f"+{digits}") if signed and share > 0 else digits)


def write(estimate: Estimate, unit: str = "") -> Written:
    """The value and its limits. A doubted value carries its mark, so that it is marked wherever it is shown."""
    value, limits = _with_supported_digits(estimate, unit)
    return Written(Text("{first} {rest}", first=value, rest=DOUBT_MARK) if estimate.doubt else value, limits)


def _with_supported_digits(estimate: Estimate, unit: str) -> Written:
    """The distance to the nearer limit keeps two digits, and the value is cut at the same place."""
    if unit == "flag" and estimate.value is not None:
        unsettled = Text("not settled") if estimate.lower != estimate.upper else ""
        return Written(Text("yes") if estimate.value else Text("no"), unsettled)
    value, lower, upper = estimate.value, estimate.lower, estimate.upper
    known = [limit for limit in (lower, upper) if limit is not None]
    gaps = [abs(limit - value) for limit in known if value is not None and not math.isclose(limit, value)]
    if value is None and known:
        gaps = [abs(known[0])]
    if not gaps or not min(gaps):
        return Written(plain(value, unit), "")
    whole = all(number == round(number) for number in known)
    decimals = _decimals(max(min(gaps), max(gaps) / 10), 2)

    def number(x: float, is_limit: bool = True) -> Digits:
        if unit == "count" or (whole and is_limit and abs(x) < 1e4):
            return fixed(x, 0)
        # A lower limit far below a positive value would otherwise round to zero.
        own = _decimals(x, 2) if (lower or 0) > 0 else decimals
        return fixed(x, max(decimals, own, 0 if whole and abs(x) < 1e4 else decimals))

    if lower is not None and upper is not None:
        limits = Text("{lower} to {upper}", lower=number(lower), upper=number(upper))
    elif lower is not None:
        limits = Text("at least {lower}", lower=number(lower))
    else:
        limits = Text("at most {upper}", upper=number(known[0]))
    return Written(NO_VALUE if value is None else number(value, False), limits)


def with_limits(estimate: Estimate, unit: str = "") -> str:
    """The value, with its limits in brackets."""
    value, limits = write(estimate, unit)
    return Text("{value} ({limits})", value=value, limits=limits) if limits else value
