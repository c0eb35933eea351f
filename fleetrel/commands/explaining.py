"""`explain`: the command that traces a figure to its source rows."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.commands.options import RunOption, WorkspaceOption

app = typer.Typer()


@app.command()
def explain(
    metric: Annotated[
        str, typer.Argument(metavar="METRIC", help="As in estimates.csv, such as omega or task.p_vehicle.")
    ],
    group: Annotated[
        str | None, typer.Option(metavar="NAME=VALUE", help="Such as model=A. Default: the fleet.")
    ] = None,
    run: RunOption = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write all the source rows to a new CSV file.")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Print a figure's formula, its inputs and the source rows behind it."""
    from fleetrel._printing.explaining import show_explanation
    from pipelines.audit.explain import explain, export_rows
    from pipelines.orchestration.running import readable_workspace

    with readable_workspace(workspace) as readable:
        explanation = explain(readable, metric, group, run)
        if export:
            export_rows(explanation, export)
    show_explanation(explanation, export)
