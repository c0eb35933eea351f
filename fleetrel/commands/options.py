"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

WorkspaceOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Default: FLEETREL_WORKSPACE, else ./workspace.")
]


ConfigOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Default: fleetrel.toml in the workspace, else in a folder given as PATH."),
]


OutOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Also write the output files here.")]


DirectOption = Annotated[bool, typer.Option("--direct", help="Run the same stages without Prefect.")]


DaskOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the per-vehicle work on Dask; `local` starts a cluster.")
]


RunOption = Annotated[int | None, typer.Option(metavar="N", help="Default: the latest run.")]
