"""Phrases that the pieces of advice share."""

from estimators.metrics import METRICS, unit_label
from estimators.text import Text, rounded

BEYOND_OBSERVED = Text("This lies beyond the observed ages.")


def set_keys(**values: object) -> Text:
    """The sentence that names the keys whose values are missing."""
    return Text("Set {keys} to complete it.", keys=", ".join(key for key, value in values.items() if value is None))


def usage_text(usage: float, unit: str) -> Text:
    """A usage to three digits, with the fleet's unit."""
    return Text("{first} {rest}", first=rounded(usage, 3), rest=unit_label(METRICS["usage"], unit))
