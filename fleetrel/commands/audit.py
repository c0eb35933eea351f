"""`history`, `retract` and `verify`: the commands that look after past runs."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.commands.options import RunOption, WorkspaceOption

app = typer.Typer()


@app.command()
def history(workspace: WorkspaceOption = None) -> None:
    """List loads and runs."""
    from fleetrel._printing import terminal
    from pipelines.audit.history import history
    from pipelines.orchestration.running import existing_workspace

    with existing_workspace(workspace, "history") as held, held.connect() as connection:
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
def verify(run: RunOption = None, workspace: WorkspaceOption = None) -> None:
    """Recompute a run from the archived source files, and compare."""
    from fleetrel._printing import terminal
    from pipelines.audit.verify import verify
    from pipelines.orchestration.running import existing_workspace

    with existing_workspace(workspace, "verify") as held:
        number, differences = verify(held, run)
    holds = f"Run {number} holds: the archive, the warehouse's rows and the outputs all agree with a rebuilt run."
    terminal.say(f"Run {number} does not hold:" if differences else holds, *(f"  {line}" for line in differences))
    raise typer.Exit(1 if differences else 0)
