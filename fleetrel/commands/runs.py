"""`run` and `model`: the commands that compute figures."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.commands.options import ConfigOption, DaskOption, DirectOption, OutOption, WorkspaceOption
from pipelines.definitions.errors import InputError

# The exit status of --strict.
DOUBTED = 4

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
    pull: Annotated[
        bool, typer.Option("--pull", help="Also run the sources' queries. A run of the inbox always does.")
    ] = False,
    reread: Annotated[
        bool, typer.Option("--reread", help="Read the files that an earlier release stored again, as this one would.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 4 if a headline figure is doubted.")] = False,
) -> None:
    """Load exports, estimate from all that the workspace holds, and write the report."""
    from fleetrel._printing import terminal
    from fleetrel._printing.runs import show_outcome
    from pipelines.orchestration.night import launch
    from pipelines.orchestration.request import Options
    from pipelines.orchestration.signals import exiting_when_told_to_stop

    options = Options(paths or (), workspace, config, first, last, known_at, out, dask, pull, reread)
    with exiting_when_told_to_stop(), terminal.stage_progress() as progress:
        outcome = launch(options, direct, progress)
    show_outcome(outcome, out)
    doubted = outcome.results.doubted_headlines() if strict else []
    if doubted:
        terminal.complain(f"--strict: these headline figures are doubted: {', '.join(doubted)}. See doubts.csv.")
    raise typer.Exit(InputError.exit_status if outcome.loaded.refused else DOUBTED if doubted else 0)


@app.command()
def model(file: Annotated[Path, typer.Argument(metavar="FILE")], out: OutOption = None) -> None:
    """Evaluate the model tables of a TOML file. It needs no logs."""
    from fleetrel._printing.runs import show_models
    from pipelines.orchestration.scenarios import evaluate_file

    show_models(evaluate_file(file, out), out)
