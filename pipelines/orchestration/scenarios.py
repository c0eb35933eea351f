"""`fleetrel model`: the models from stated inputs alone."""

import tempfile
from pathlib import Path

from estimators.models.entries import Scenario
from estimators.models.scenario import evaluate
from estimators.results import Results, RunFacts
from pipelines.definitions.config import read_config
from pipelines.definitions.errors import InputError
from pipelines.orchestration.request import PathLike, output_folder
from pipelines.orchestration.running import plain_disk_faults
from pipelines.publishing.runs import copy_outputs, versions
from reports.outputs import write_outputs
from reports.tables import unit_of


def evaluate_scenario(scenario: Scenario, unit: str = "", confidence: float = 0.95) -> Results:
    results = Results(unit, confidence)
    results.add_sheets(evaluate(scenario, confidence=confidence, unit=unit_of("usage", unit)))
    return results


def evaluate_file(path: Path, out: PathLike | None) -> Results:
    config, folder = read_config(path), output_folder(out)
    if not config.entries():
        raise InputError(
            f"{path}: has no model table. Add one of: {', '.join(f'[[{name}]]' for name in Scenario.model_fields)}."
        )
    results = evaluate_scenario(config, config.fleet.usage_unit or "", config.estimate.confidence)
    if folder:
        facts = RunFacts(
            config.fleet.name or path.name, config.report.language, versions=versions(), configuration=config.stated()
        )
        with plain_disk_faults(), tempfile.TemporaryDirectory() as unfinished:
            write_outputs(Path(unfinished), results, facts)
            copy_outputs(Path(unfinished), folder)
    return results
