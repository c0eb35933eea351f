"""`fleetrel model`: the models from stated inputs alone."""

import tempfile
from pathlib import Path

from estimators.decisions.replacement import add_stated_replacements
from estimators.models.entries import Scenario
from estimators.models.scenario import evaluate
from estimators.results import Results, RunFacts
from pipelines.definitions.config import read_config
from pipelines.definitions.errors import InputError
from pipelines.orchestration.request import PathLike, output_folder
from pipelines.orchestration.running import plain_disk_faults
from pipelines.publishing.facts import versions
from pipelines.publishing.out_folder import copy_outputs
from reports.outputs import write_outputs


def evaluate_scenario(scenario: Scenario, unit: str = "", confidence: float = 0.95) -> Results:
    """The results of the models, with no logs to draw on. `unit` is that of usage."""
    results = Results(unit, confidence)
    results.add_sheets(evaluate(scenario, results))
    return results


def evaluate_file(path: Path, out: PathLike | None) -> Results:
    """The results of the models in a TOML file. With `out`, the report and the tables are written there."""
    config, folder = read_config(path), output_folder(out)
    tables = [*Scenario.model_fields, "replacement"]
    if not config.entries() and not config.replacement:
        raise InputError(f"{path}: has no model table. Add one of: {', '.join(f'[[{name}]]' for name in tables)}.")
    results = evaluate_scenario(config, config.fleet.usage_unit or "", config.estimate.confidence)
    results.currency = config.fleet.currency or ""
    add_stated_replacements(results, config.replacement)
    if folder:
        facts = RunFacts(
            config.fleet.name or path.name, config.report.language, versions=versions(), configuration=config.stated()
        )
        with plain_disk_faults(), tempfile.TemporaryDirectory() as unfinished:
            write_outputs(Path(unfinished), results, facts)
            copy_outputs(Path(unfinished), folder)
    return results
