"""What a report says of the run itself, and run.json, which says the same to programs."""

import json
import platform
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from functools import cache
from importlib.metadata import version

import polars as pl

from estimators.results import ROW_COUNTS, Results, RunFacts
from pipelines.definitions.config import Config
from pipelines.loading.files import Loaded
from pipelines.publishing.edition import Edition
from reports.tables import doubts_table

LIBRARIES = ("fleetrel", "duckdb", "polars", "numpy", "scipy", "statsmodels", "prefect")


@cache
def versions() -> dict[str, str]:
    """The releases of fleetrel, of the libraries that its figures depend on, and of Python."""
    return {name: version(name) for name in LIBRARIES} | {"python": platform.python_version()}


def run_facts(config: Config, loaded: Loaded, made_at: datetime) -> RunFacts:
    """The facts that are known before the run has a number."""
    return RunFacts(
        config.fleet.name or "",
        config.report.language,
        made_at=f"{made_at} UTC",
        timezone=config.fleet.timezone,
        versions=versions(),
        configuration=config.stated(),
        refused=loaded.refused,
        notices=loaded.notices,
    )


def run_json(
    results: Results, facts: RunFacts, seconds: Mapping[str, float], hashes: Mapping[str, str], edition: Edition
) -> bytes:
    """The content of run.json. With the `hashes` of the other files in it, a copy kept elsewhere vouches for them."""
    files = results.files.select("sha256", "log", "sheet", "notes", name="file", rows=pl.struct(ROW_COUNTS))
    content = {
        "run": facts.number,
        "made_at": facts.made_at,
        "label": facts.label,
        "revision": facts.revision,
        "from_inbox": edition.from_inbox,
        "period": dict(zip(("from", "to"), results.period, strict=True)) if results.period else None,
        "usage_unit": results.unit,
        "configuration": facts.configuration,
        "versions": facts.versions,
        "stage_seconds": {name: round(value, 3) for name, value in seconds.items()},
        "files": files.to_dicts(),
        "outputs": hashes,
        "refused": facts.refused,
        "refused_logs": edition.refused_logs,
        "notices": [*facts.notices, *results.cautions],
        "doubts": doubts_table(results).to_dicts(),
        "doubted_headlines": results.doubted_headlines(),
        "alerts": [asdict(alert) for alert in facts.alerts],
        "since_last_run": asdict(facts.since_last) if facts.since_last else None,
    }
    return (json.dumps(content, indent=2, ensure_ascii=False, default=str) + "\n").encode()
