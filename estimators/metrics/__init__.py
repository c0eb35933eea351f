"""Every metric, declared once. The CSV, the report, `explain`, doubts, `verify` and the reference page draw on these.

Each module of this package declares one topic's metrics. `declaration` says what a declaration holds.
"""

from functools import cache
from importlib import import_module

from estimators.metrics.declaration import METRICS, SYMBOLS, Metric
from estimators.text import Text

__all__ = ["METRICS", "SYMBOLS", "Metric", "find_metric", "metric_names", "unit_label"]

# In the order of the reference page.
TOPICS = ("core", "ageing", "repairs", "diagnostics", "forecast", "models", "decisions")
for _topic in TOPICS:
    import_module(f"{__name__}.{_topic}")


@cache
def find_metric(name: str) -> Metric | None:
    """The metric of this name, or the family that it belongs to."""
    families = (metric for key, metric in METRICS.items() if key.endswith("*") and name.startswith(key[:-1]))
    return METRICS.get(name) or next(families, None)


def metric_names() -> list[str]:
    """Every declared name. One that ends in `*` stands for a family."""
    return list(METRICS)


@cache
def unit_label(metric: Metric, usage_unit: str, currency: str = "") -> str:
    """The unit of a metric in a fleet whose usage is in `usage_unit`; empty for a plain number."""
    unit = {"km": Text("km"), "mi": Text("mi"), "h": Text("h"), "days": Text("days")}.get(
        usage_unit, Text("usage units")
    )
    money = currency or Text("currency")
    labels: dict[str, str] = {
        "rate": Text("per 1,000 {unit}", unit=unit),
        "per_usage": Text("1/{unit}", unit=unit),
        "hours_per_1000": Text("h per 1,000 {unit}", unit=unit),
        "usage": unit,
        "hours": Text("h"),
        "days": Text("days"),
        "money": money,
        "money_per_1000": Text("{currency} per 1,000 {unit}", currency=money, unit=unit),
    }
    return labels.get(metric.unit, "")
