"""`serve` and `prune`: the commands that keep a workspace running."""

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
    """Run on a schedule, with a local Prefect server unless PREFECT_API_URL names one. Offers the local page."""
    from fleetrel.app.server import offered
    from pipelines.orchestration.request import workspace_folder
    from pipelines.orchestration.serving import serve

    root = workspace_folder(workspace)
    with offered(root, config) as link:

        def say(line: str) -> None:
            typer.echo(f"The local page: {link}\n{line}" if line.startswith("Schedule") else line)

        serve(root, config, cron, port, dask, say)


@app.command()
def prune(
    keep: Annotated[int, typer.Option(metavar="N", min=1, help="How many of the latest runs keep their files.")],
    named_too: Annotated[
        bool, typer.Option("--all", help="Also prune runs on named files, on past periods and with --known-at.")
    ] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Remove the reports and tables of old runs of the inbox. `report` makes them again."""
    from fleetrel._printing import terminal
    from pipelines.orchestration.running import existing_workspace
    from pipelines.publishing.pruning import prune

    with existing_workspace(workspace, "prune") as held:
        pruned = prune(held, keep, named_too)
    said = f"Runs pruned: {len(pruned.runs):,}. Space freed: {pruned.freed_bytes / 1e6:,.1f} MB."
    terminal.say(f"{said} `fleetrel report --run N` makes a run's files again." if pruned.runs else said)
    if pruned.not_of_the_inbox:
        terminal.say(f"Left whole, as not of the inbox: {pruned.not_of_the_inbox:,}. --all prunes such runs too.")
    for problem in pruned.problems:
        terminal.complain(problem)
    raise typer.Exit(1 if pruned.problems else 0)
