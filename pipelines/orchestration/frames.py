"""Runs the dated logs that the Python API is given as frames through a scratch warehouse."""

import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.analysis.fleet import Fleet
from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS
from pipelines.ingest.frames import as_polars, require_columns


def fleet_of(logs: Mapping[str, Any], config: Config, first: Any, last: Any) -> Fleet:
    """The timeline of dated logs. They go through a scratch warehouse, so the figures are those of a run."""
    from pipelines.loading.files import load_files
    from pipelines.orchestration.request import period_asked
    from pipelines.timeline.build import build_timeline
    from pipelines.warehouse.state import State
    from pipelines.warehouse.workspace import Workspace

    given, period = (
        {log: as_polars(table, log) for log, table in logs.items() if table is not None},
        period_asked(first, last),
    )
    sources = [{"log": log, "files": log} for log in given]
    config = Config.model_validate(config.stated() | {"source": sources})
    with tempfile.TemporaryDirectory() as folder:
        for log, frame in given.items():
            require_columns(frame, log, *LOGS[log].required)
            frame.write_parquet(Path(folder) / log)
        workspace = Workspace(Path(folder) / "workspace")
        with workspace.held("frames"):
            if refused := load_files(workspace, [Path(folder) / log for log in given], config, True).refused:
                raise InputError(refused[0])
            with workspace.connect() as connection:
                fleet = Fleet(build_timeline(State(connection, len(given), config.fleet), config, *period), config)
    if len(findings := fleet.timeline.findings.filter(pl.col("action") != "kept")):
        counted = ", ".join(f"{count:,} {code}" for code, count in findings["code"].value_counts().sort("code").rows())
        warnings.warn(f"Rows were set aside or adjusted: {counted}. fleetrel.run lists them.", stacklevel=3)
    return fleet
