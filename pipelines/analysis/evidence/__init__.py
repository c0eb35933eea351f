"""Turns a run's estimates into the models' inputs, each with draws from resampled fleets and with its doubts.

One set of resampled fleets serves every input and entry, so inputs stay as correlated as they are in the data.
"""

from dataclasses import replace

import numpy as np

from estimators.estimate import MIN_VEHICLES
from estimators.metrics import METRICS, unit_label
from estimators.models.evidence import Evidence, ModelEvidence, group_key
from estimators.models.resampling import tail_share
from estimators.models.scenario import evaluate
from estimators.results import Results
from estimators.text import Text
from pipelines.analysis.evidence.availability import with_availability
from pipelines.analysis.evidence.flow import with_flow
from pipelines.analysis.evidence.hours import with_hours
from pipelines.analysis.evidence.selection import Selection, members, vehicle_attributes
from pipelines.analysis.fleet import Fleet

__all__ = ["add_models", "members"]


def add_models(fleet: Fleet, results: Results) -> None:
    """Keep the evidence for the fleet and for each group that an entry names, and work out the models from it."""
    groups = {group_key({}): _gather(Selection(fleet, results, {}))}
    for table, entry in fleet.config.entries():
        group = vehicle_attributes(fleet, getattr(entry, "group", {}))
        if group_key(group) not in groups:
            groups[group_key(group)] = _gather(Selection(fleet, results, group, f'[[{table}]] "{entry.name}"'))
    results.keep(ModelEvidence(groups))
    results.add_sheets(evaluate(fleet.config, results))


def _gather(selection: Selection) -> Evidence:
    fleet, sums = selection.fleet, selection.sums
    evidence = Evidence(from_logs=True, unit=unit_label(METRICS["usage"], fleet.plan.unit))
    observed = int(np.sum((sums["usage"] > 0) | (sums["hours_up"] > 0)))
    if observed < MIN_VEHICLES:
        evidence = replace(evidence, caveat=Text("Under five vehicles give no limits."))
    else:
        evidence = replace(evidence, tail=tail_share(observed, fleet.confidence))
    for add in (with_flow, with_availability, with_hours):
        evidence = add(evidence, selection)
    return evidence
