"""The models stage: the five models, and then the decisions."""

from estimators.results import Results
from pipelines.analysis.decisions import add_decisions, add_renewal
from pipelines.analysis.evidence import add_models
from pipelines.analysis.fleet import Fleet


def advise(fleet: Fleet, results: Results) -> None:
    """Add to a run's estimates all that is built on them."""
    # The age for overhaul allows for what an overhaul achieves, so that is estimated first.
    for add in (add_renewal, add_models, add_decisions):
        add(fleet, results)
        fleet.pager.page_out()
