"""Runs the dated logs that the Python API is given as frames through a scratch warehouse."""

import tempfile
import warnings
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.analysis.fleet import Fleet
from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS
from pipelines.ingest.frames import as_polars, require_columns
from pipelines.loading.files import load_files
from pipelines.orchestration.request import period_asked
from pipelines.timeline.build import build_timeline
from pipelines.warehouse.loads import next_number
from pipelines.warehouse.state import State
from pipelines.warehouse.workspace import Workspace


def fleet_of(logs: Mapping[str, Any], config: Config, first: date | str | None, last: date | str | None) -> Fleet:
    """The timeline of dated logs, given by name. They are loaded as files are, so the figures are those of a run."""
    frames = {log: as_polars(table, log) for log, table in logs.items() if table is not None}
    first, last = period_asked(first, last)
    config = Config.model_validate(config.stated() | {"source": [{"log": log, "files": log} for log in frames]})
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for log, frame in frames.items():
            require_columns(frame, log, *LOGS[log].required)
            frame.write_parquet(Path(folder, log))
        workspace = Workspace(Path(folder, "workspace"))
        with workspace.held("frames"):
            if refused := load_files(workspace, [Path(folder, log) for log in frames], config, True).refused:
                raise InputError(refused[0])
            with workspace.connect() as connection:
                state = State(connection, next_number(connection, "steps", "step") - 1, config.fleet)
                fleet = Fleet(build_timeline(state, config, first, last), config)
    if len(findings := fleet.timeline.findings.filter(pl.col("action") != "kept")):
        counted = ", ".join(f"{count:,} {code}" for code, count in findings["code"].value_counts().sort("code").rows())
        warnings.warn(f"Rows were set aside or adjusted: {counted}. fleetrel.run lists them.", stacklevel=3)
    return fleet
