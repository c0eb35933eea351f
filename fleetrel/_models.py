"""The five models, from plain values. Their inputs are the keys of their tables in fleetrel.toml."""

from collections.abc import Mapping, Sequence
from typing import Any

from estimators.models.entries import Scenario
from fleetrel._tables import Estimates
from pipelines.definitions.validation import validated
from pipelines.orchestration.scenarios import evaluate_scenario
from reports.tables import estimates_table


def _evaluate(**tables: Sequence[Mapping[str, Any]]) -> Estimates:
    scenario = validated(Scenario, tables, f"fleetrel.{next(iter(tables))}")
    rows = estimates_table(evaluate_scenario(scenario)).filter(group_by=next(iter(tables)))
    return Estimates(rows.filter(rows["group"] != "all") if len(scenario.demand) == 1 else rows)


def task(**inputs: Any) -> Estimates:
    """Can the fleet do this job? For example `task(vehicles=40, hours=8, mtbf_hours=300, mttr=6)["task.p_vehicle"]`."""
    return _evaluate(task=[inputs])


def program(*entries: Mapping[str, Any]) -> Estimates:
    """Is a reliability program worth its cost? Each entry is a dict with a `name`; the first is the baseline."""
    return _evaluate(program=entries)


def demand(**inputs: Any) -> Estimates:
    """How many repairs of each class will the coming days bring, and how much labor?"""
    return _evaluate(demand=[inputs])


def workshop(levels: Sequence[Mapping[str, Any]], demands: Sequence[Mapping[str, Any]]) -> Estimates:
    """Where will the repairs of these `demand` entries be done? `levels` are in the order in which they take jobs."""
    return _evaluate(workshop=levels, demand=demands)


def life_cycle(**inputs: Any) -> Estimates:
    """Where is reliability won and lost? `stages` is a list of dicts with `name`, `a`, `b` and `steps`."""
    return _evaluate(life_cycle=[inputs])


def service_interval(**inputs: Any) -> Estimates:
    """How often to service, and when to overhaul?"""
    return _evaluate(service_interval=[inputs])
