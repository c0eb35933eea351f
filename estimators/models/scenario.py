"""All the models of a scenario, in the order in which they are reported."""

from collections.abc import Callable, Mapping

from estimators.models.demand import evaluate_demand, sum_demand
from estimators.models.entries import Demand, LifeCycle, Program, Scenario, ServiceInterval, Task
from estimators.models.life_cycle import evaluate_life_cycle
from estimators.models.program import evaluate_programs
from estimators.models.result import ModelResult
from estimators.models.service_interval import ASSUMED_DAYS, evaluate_service_interval
from estimators.models.sheet import USAGE_UNITS, Evidence, Sheet
from estimators.models.task import evaluate_task
from estimators.models.workshop import evaluate_workshops

ASSUMED = frozenset({"hours", "days", "required_probability"})
ASSUMED_ENTRIES = {
    "task": [Task(hours=8, required_probability=0.9)],
    "program": [Program()],
    "demand": [Demand(days=ASSUMED_DAYS)],
    "life_cycle": [LifeCycle()],
    "service_interval": [ServiceInterval(required_probability=0.9)],
}


def evaluate(
    scenario: Scenario,
    evidence_for: Callable[[Mapping[str, str | int]], Evidence] | None = None,
    confidence: float = 0.95,
    unit: str = USAGE_UNITS,
) -> list[ModelResult]:
    """With `evidence_for`, as in a run, a model without an entry shows what the data alone give."""
    unset = [table for table in ASSUMED_ENTRIES if evidence_for and not getattr(scenario, table)]
    scenario = scenario.model_copy(update={table: ASSUMED_ENTRIES[table] for table in unset})
    facts = evidence_for or (lambda group: Evidence(unit=unit))

    def assumed(table: str) -> frozenset[str]:
        return ASSUMED if table in unset else frozenset()

    sheets = [evaluate_task(entry, facts(entry.group), assumed("task")) for entry in scenario.task]
    programs = scenario.program
    sheets += evaluate_programs(programs, [facts(entry.group or programs[0].group) for entry in programs])
    demands = [evaluate_demand(entry, facts(entry.group), assumed("demand")) for entry in scenario.demand]
    sheets += [*demands, sum_demand(demands)] if demands else []
    sheets += evaluate_workshops(scenario.workshop, demands, confidence)
    cycles: list[Sheet] = []
    for cycle in scenario.life_cycle:
        cycles.append(evaluate_life_cycle(cycle, facts(cycle.group), cycles[0] if cycles else None))
    intervals = [
        evaluate_service_interval(entry, facts(entry.group), assumed("service_interval"))
        for entry in scenario.service_interval
    ]
    return [sheet.finished() for sheet in sheets + cycles + intervals]
