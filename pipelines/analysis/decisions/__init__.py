"""From the estimates to what a depot should do."""

from estimators.results import Results
from pipelines.analysis.fleet import Fleet


def add_decisions(fleet: Fleet, results: Results) -> None:
    """Add the figures behind the advice, and the actions."""
