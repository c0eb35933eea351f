"""`serve`: the command that keeps a workspace running."""

from typing import Annotated

import typer

from fleetrel.commands.options import ConfigOption, DaskOption, WorkspaceOption

app = typer.Typer()


@app.command()
def serve(
    workspace: WorkspaceOption = None,
    config: ConfigOption = None,
    cron: Annotated[
        str | None, typer.Option(metavar="EXPR", help="In the fleet's time zone. Default: 02:00 each night.")
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="Of the local Prefect server.")] = 4200,
    dask: DaskOption = None,
) -> None:
    """Run on a schedule, with a local Prefect server unless PREFECT_API_URL names one."""
    from pipelines.orchestration.request import workspace_folder
    from pipelines.orchestration.serving import serve

    serve(workspace_folder(workspace), config, cron, port, dask, typer.echo)
