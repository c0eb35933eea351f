"""All the models of a scenario, in the order in which they are reported."""

from dataclasses import replace

from estimators.metrics import METRICS, unit_label
from estimators.models.demand import evaluate_demand, sum_demand
from estimators.models.entries import Demand, LifeCycle, Program, Scenario, ServiceInterval, Task
from estimators.models.evidence import Evidence, GroupFilter, ModelEvidence
from estimators.models.life_cycle import evaluate_life_cycles
from estimators.models.program import evaluate_programs
from estimators.models.result import ModelResult
from estimators.models.service_interval import ASSUMED_DAYS, evaluate_service_interval
from estimators.models.task import evaluate_task
from estimators.models.workshop import evaluate_workshops
from estimators.results import Results

# In a run, a model with no entry gets one of these, and shows what the data alone give.
ASSUMED_ENTRIES = {
    "task": [Task(hours=8, required_probability=0.9)],
    "program": [Program()],
    "demand": [Demand(days=ASSUMED_DAYS)],
    "life_cycle": [LifeCycle()],
    "service_interval": [ServiceInterval(required_probability=0.9)],
}
ASSUMED_KEYS = frozenset({"hours", "days", "required_probability"})


def evaluate(scenario: Scenario, results: Results) -> list[ModelResult]:
    """Work out every entry. Inputs that are left out come from the `ModelEvidence` of `results`, if it has any."""
    gathered = results.detail(ModelEvidence)
    unset = [table for table in ASSUMED_ENTRIES if gathered and not getattr(scenario, table)]
    scenario = scenario.model_copy(update={table: ASSUMED_ENTRIES[table] for table in unset})
    assumed = {table: ASSUMED_KEYS if table in unset else frozenset() for table in ASSUMED_ENTRIES}

    def seen(group: GroupFilter) -> Evidence:
        return gathered.of(group) if gathered else Evidence(unit=unit_label(METRICS["usage"], results.unit))

    programs, cycles = scenario.program, scenario.life_cycle
    demands = [evaluate_demand(entry, seen(entry.group), assumed["demand"]) for entry in scenario.demand]
    return [
        *(evaluate_task(entry, seen(entry.group), assumed["task"]) for entry in scenario.task),
        *evaluate_programs(programs, [seen(entry.group or programs[0].group) for entry in programs]),
        *(sheet.finished() for sheet in demands),
        *([sum_demand(demands)] if demands else []),
        *evaluate_workshops(scenario.workshop, demands, results.confidence),
        *evaluate_life_cycles(cycles, [seen(entry.group) for entry in cycles]),
        *(
            evaluate_service_interval(entry, seen(entry.group), assumed["service_interval"])
            for entry in scenario.service_interval
        ),
    ]


def rework(results: Results, scenario: Scenario) -> Results:
    """A copy of a run's results with the models worked out for another scenario, from what the run stored.

    It needs no logs. A group that the run's configuration did not name raises `UnknownGroupError`.
    """
    tables = Scenario.model_fields
    figures = {key: figure for key, figure in results.figures.items() if key[0].partition(".")[0] not in tables}
    reworked = replace(results, figures=figures)
    reworked.add_sheets(evaluate(scenario, results))
    return reworked
