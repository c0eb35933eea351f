"""`history`, `retract`, `verify` and `report`: the commands that look after past runs."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from fleetrel.commands.options import RunOption, WorkspaceOption

app = typer.Typer()


@app.command()
def history(workspace: WorkspaceOption = None) -> None:
    """List loads and runs."""
    from fleetrel._printing import terminal
    from pipelines.audit.history import history
    from pipelines.orchestration.running import readable_workspace

    with readable_workspace(workspace) as readable, readable.connect() as connection:
        loads, runs = history(connection)
    terminal.show_frame("Loads", loads)
    terminal.show_frame("Runs", runs)


@app.command()
def retract(
    name: Annotated[str, typer.Argument(metavar="FILENAME")],
    workspace: WorkspaceOption = None,
    undo: Annotated[bool, typer.Option("--undo", help="Bring a retracted file back.")] = False,
) -> None:
    """Withdraw every load of a file name. History keeps it."""
    from pipelines.orchestration.running import existing_workspace
    from pipelines.warehouse.loads import retract

    name = Path(name).name
    with existing_workspace(workspace, "retract") as held, held.connect() as connection:
        changed = retract(connection, name, undo)
    state = "in force" if undo else "retracted"
    typer.echo(f"{name} is now {state}. The next run shows the effect." if changed else f"{name} was already {state}.")


@app.command()
def verify(
    run: RunOption = None,
    workspace: WorkspaceOption = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every difference, not the first few of each.")
    ] = False,
) -> None:
    """Recompute a run from the archived source files, and compare."""
    from fleetrel._printing.verifying import show_verdict
    from pipelines.audit.verify import verify
    from pipelines.orchestration.running import readable_workspace

    with readable_workspace(workspace) as readable:
        verdict = verify(readable, run)
    show_verdict(verdict, everything)
    raise typer.Exit(0 if verdict.holds else 1)


@app.command()
def report(
    run: RunOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: report-N in the current folder.")] = None,
    language: Annotated[Literal["en", "uk", "ru"] | None, typer.Option(help="Default: that of the run.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Write a past run's report and tables again from its stored results, also after `prune`."""
    from fleetrel._printing import terminal
    from pipelines.orchestration.request import output_folder
    from pipelines.orchestration.running import readable_workspace
    from pipelines.publishing.pruning import rebuild_outputs
    from pipelines.warehouse.runs import find_run

    with readable_workspace(workspace) as readable:
        with readable.connect() as connection:
            record = find_run(connection, run)
        out = out or Path(f"report-{record.run}")
        output_folder(out, readable.root)
        rebuild_outputs(readable, record, out, language)
    terminal.say(f"Report of run {record.run}: {out / 'report.html'}")
