"""Figures in the form that a reader expects: a share as a percentage, and a change of one in percentage points."""

from collections.abc import Callable
from decimal import Decimal

from estimators.digits import Written, write
from estimators.estimate import Estimate
from estimators.metrics import Metric
from estimators.text import Digits, Text


def readable(estimate: Estimate, metric: Metric) -> Written:
    """The value and its limits. A doubted value carries its mark."""
    value, limits = write(estimate, metric.unit)
    if metric.unit != "share":
        return Written(value, limits)
    if metric.name.endswith("_change"):
        return Written(_each_number(value, _in_points), _each_number(limits, _hundredfold))
    return Written(_each_number(value, _in_percent), _each_number(limits, _in_percent))


def in_brackets(written: Written) -> str:
    """The value, with its limits in brackets."""
    return Text("{value} ({limits})", value=written.value, limits=written.limits) if written.limits else written.value


def _hundredfold(number: str) -> str:
    """Moving the point keeps just the digits that the share had, so 0.99997 is never rounded to 100."""
    moved = Decimal(number.replace(",", "").replace("−", "-")).scaleb(2)
    return Digits(format(moved, "g" if "e" in number else ",f").replace("-", "−"))


def _in_percent(number: str) -> str:
    return Text("{number}%", number=_hundredfold(number))


def _in_points(number: str) -> str:
    return Text("{number} percentage points", number=_hundredfold(number))


def _each_number(text: str, rewritten: Callable[[str], str]) -> str:
    if isinstance(text, Text):
        parts = {name: _each_number(part, rewritten) for name, part in text.values.items() if isinstance(part, str)}
        return Text(text.template, **text.values | parts)
    return rewritten(text) if isinstance(text, Digits) else text
