"""`run` and `model`: the commands that compute figures."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.commands.options import ConfigOption, DaskOption, DirectOption, OutOption, WorkspaceOption

app = typer.Typer()


@app.command()
def run(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH...]", help="Files or folders. Default: the inbox.")
    ] = None,
    workspace: WorkspaceOption = None,
    config: ConfigOption = None,
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The period's first day.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The period's last day.")] = None,
    known_at: Annotated[int | None, typer.Option(metavar="N", help="Use only what had been loaded by run N.")] = None,
    out: OutOption = None,
    direct: DirectOption = False,
    dask: DaskOption = None,
) -> None:
    """Load exports, estimate from all that the workspace holds, and write the report."""
    from pipelines.orchestration.request import make_request

    request = make_request(paths or (), workspace, config, first, last, known_at, out, dask)
    from fleetrel._printing import terminal
    from fleetrel._printing.runs import show_outcome
    from pipelines.orchestration.running import run_request

    with terminal.stage_progress() as progress:
        outcome = run_request(request, direct, progress)
    show_outcome(outcome, out)
    raise typer.Exit(2 if outcome.loaded.refused else 0)


@app.command()
def model(file: Annotated[Path, typer.Argument(metavar="FILE")], out: OutOption = None) -> None:
    """Evaluate the model tables of a TOML file. It needs no logs."""
    from fleetrel._printing.runs import show_models
    from pipelines.orchestration.scenarios import evaluate_file

    show_models(evaluate_file(file, out), out)
