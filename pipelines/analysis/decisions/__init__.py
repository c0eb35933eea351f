"""From the estimates to what a depot should do.

First the evidence is estimated from the logs, and the doubts are spread to it. Then `add_advice` prices it.
"""

from collections.abc import Callable

from estimators.decisions.advice import add_advice
from estimators.results import Results
from pipelines.analysis.decisions.costs import add_costs, add_road_calls
from pipelines.analysis.decisions.parts import add_part_lives
from pipelines.analysis.decisions.renewal import add_renewal_fit
from pipelines.analysis.decisions.replacement import add_replacement_evidence
from pipelines.analysis.decisions.scope import members_of
from pipelines.analysis.decisions.services import add_services
from pipelines.analysis.decisions.vehicle_actions import inspections, overhauls_due
from pipelines.analysis.doubts import spread_doubts
from pipelines.analysis.fleet import Fleet
from pipelines.analysis.vehicles import finish_vehicles

__all__ = ["add_decisions", "add_renewal", "members_of"]


def add_renewal(fleet: Fleet, results: Results) -> None:
    """Add what a repair and an overhaul achieve. The age for overhaul needs it, so it comes before the models."""
    _add_with_doubts(fleet, results, add_renewal_fit)


def add_decisions(fleet: Fleet, results: Results) -> None:
    """Add the figures behind the advice, and the actions."""
    if results.estimate("renewal.beta") is None:
        add_renewal(fleet, results)
    _add_with_doubts(fleet, results, add_costs, add_road_calls, add_part_lives, add_replacement_evidence, add_services)
    finish_vehicles(fleet, results)
    # Only now is it known whether the figures behind the services' actions are doubted.
    results.actions = [
        action
        for action in results.actions
        if action.action != "service" or results.sound_value("service.overdue", ("service", action.subject)) is not None
    ]
    results.actions += inspections(fleet, results) + overhauls_due(fleet, results)
    add_advice(results, fleet.config)


def _add_with_doubts(fleet: Fleet, results: Results, *steps: Callable[[Fleet, Results], None]) -> None:
    for step in steps:
        step(fleet, results)
    spread_doubts(fleet, results)
