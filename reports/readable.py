"""Figures in the form that a reader expects: a share as a percentage, and a change of one in percentage points."""

from collections.abc import Callable

from estimators.digits import Written, write
from estimators.estimate import Estimate
from estimators.metrics import Metric
from estimators.text import Digits, Text


def readable(estimate: Estimate, metric: Metric) -> Written:
    """The value and its limits. A doubted value carries its mark."""
    if metric.unit != "share":
        return write(estimate, metric.unit)
    sign = _in_points if metric.name.endswith("_change") else _in_percent
    value, limits = write(estimate.scaled(100))
    return Written(_signed(value, sign), _signed(limits, _in_percent) if sign is _in_percent else limits)


def in_brackets(written: Written) -> str:
    """The value, with its limits in brackets."""
    return Text("{value} ({limits})", value=written.value, limits=written.limits) if written.limits else written.value


def _in_percent(number: str) -> str:
    return Text("{number}%", number=number)


def _in_points(number: str) -> str:
    return Text("{number} percentage points", number=number)


def _signed(text: str, sign: Callable[[str], str]) -> str:
    """With the sign after each number in the text."""
    if isinstance(text, Text):
        return Text(
            text.template, **{name: _signed(part, sign) for name, part in text.values.items() if isinstance(part, str)}
        )
    return sign(text) if isinstance(text, Digits) else text
