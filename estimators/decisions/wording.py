"""Phrases that the pieces of advice share."""

from collections.abc import Sequence
from difflib import get_close_matches

from estimators.metrics import METRICS, unit_label
from estimators.text import Text, listed, rounded

BEYOND_OBSERVED = Text("This lies beyond the observed ages.")


def set_keys(**values: object) -> Text:
    """The sentence that names the keys whose values are missing."""
    return Text("Set {keys} to complete it.", keys=", ".join(key for key, value in values.items() if value is None))


def usage_text(usage: float, unit: str) -> Text:
    """A usage to three digits, with the fleet's unit."""
    return Text("{first} {rest}", first=rounded(usage, 3), rest=unit_label(METRICS["usage"], unit))


def nearest_names(name: str, known: Sequence[str]) -> str:
    """The sentence that offers the log's own names for one that it lacks."""
    nearest = get_close_matches(name.lower(), known, n=3, cutoff=0)
    return Text("The nearest names in the log: {names}.", names=listed(nearest)) if nearest else ""


def money_text(amount: float, currency: str) -> str:
    """An amount to three digits, with the fleet's currency if one is set."""
    return Text("{first} {rest}", first=rounded(amount, 3), rest=currency) if currency else rounded(amount, 3)
