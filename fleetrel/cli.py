"""The command line. Each command imports its own work, so that `--help` loads no heavy library."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from pipelines.errors import FleetrelError

app = typer.Typer(
    help="Reliability figures that hold up in an audit, from odometer, failure and downtime logs.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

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


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"fleetrel {version('fleetrel')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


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
    from pipelines.request import make_request

    request = make_request(paths or (), workspace, config, first, last, known_at, out, dask)
    from fleetrel import _terminal
    from pipelines.running import run_request

    with _terminal.stage_progress() as progress:
        outcome = run_request(request, direct, progress)
    _terminal.show_outcome(outcome, out)
    raise typer.Exit(2 if outcome.loaded.refused else 0)


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Gets logs/ and workspace/.")] = Path("fleetrel-demo"),
    workspace: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: workspace/ in the demo's folder.")
    ] = None,
    out: OutOption = None,
    direct: DirectOption = False,
) -> None:
    """Simulate a depot and run on it."""
    from pipelines.running import plain_disk_faults
    from pipelines.simulation.demo import prepare_demo
    from pipelines.warehouse.workspace import Workspace

    workspace = workspace or folder / "workspace"
    with plain_disk_faults():
        prepare_demo(folder / "logs", Workspace(workspace))
    typer.echo(f"Simulated logs are in {folder / 'logs'}")
    run([folder / "logs"], workspace, folder / "logs" / "fleetrel.toml", out=out, direct=direct)


@app.command()
def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    vehicles: Annotated[int, typer.Option(metavar="N")] = 60,
    years: Annotated[float, typer.Option(metavar="Y")] = 3,
    seed: Annotated[int, typer.Option(metavar="S")] = 0,
    dirty: Annotated[
        bool, typer.Option("--dirty", help="Plant typos, zeros, back-dated rows, new meters and rollovers.")
    ] = False,
    typos: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of bad readings; typos only, without --dirty.")
    ] = 0,
) -> None:
    """Write the four logs of a simulated depot, and its true parameters as truth.json."""
    from fleetrel._runs import simulate

    rows = simulate(folder, vehicles=vehicles, years=years, seed=seed, dirty=dirty, typos=typos)["rows"]
    typer.echo(
        f"Wrote simulated logs to {folder}: " + ", ".join(f"{count:,} rows of {log}" for log, count in rows.items())
    )


@app.command()
def init(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Exports, or folders of them.")],
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: fleetrel.toml in the workspace.")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Read unfamiliar exports and write a commented configuration for them."""
    from fleetrel import _terminal
    from pipelines.onboarding.writer import write_proposal
    from pipelines.request import workspace_folder
    from pipelines.running import plain_disk_faults

    target = config or workspace_folder(workspace) / "fleetrel.toml"
    with plain_disk_faults():
        proposal = write_proposal(paths, target)
    _terminal.show_proposal(proposal, target, paths)
    raise typer.Exit(2 if proposal.refused else 0)


@app.command()
def model(file: Annotated[Path, typer.Argument(metavar="FILE")], out: OutOption = None) -> None:
    """Evaluate the model tables of a TOML file. It needs no logs."""
    from fleetrel import _terminal
    from pipelines.scenarios import evaluate_file

    _terminal.show_models(evaluate_file(file, out), out)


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
    from pipelines.request import workspace_folder
    from pipelines.serving import serve

    serve(workspace_folder(workspace), config, cron, port, dask, typer.echo)


@app.command()
def history(workspace: WorkspaceOption = None) -> None:
    """List loads and runs."""
    from fleetrel import _terminal
    from pipelines.audit.history import history
    from pipelines.running import existing_workspace

    with existing_workspace(workspace, "history") as held, held.connect() as connection:
        loads, runs = history(connection)
    _terminal.show_frame("Loads", loads)
    _terminal.show_frame("Runs", runs)


@app.command()
def retract(
    name: Annotated[str, typer.Argument(metavar="FILENAME")],
    workspace: WorkspaceOption = None,
    undo: Annotated[bool, typer.Option("--undo", help="Bring a retracted file back.")] = False,
) -> None:
    """Withdraw every load of a file name. History keeps it."""
    from pipelines.running import existing_workspace
    from pipelines.warehouse.loads import retract

    name = Path(name).name
    with existing_workspace(workspace, "retract") as held, held.connect() as connection:
        changed = retract(connection, name, undo)
    state = "in force" if undo else "retracted"
    typer.echo(f"{name} is now {state}. The next run shows the effect." if changed else f"{name} was already {state}.")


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
    from fleetrel import _terminal
    from pipelines.audit.explain import explain, export_rows
    from pipelines.running import existing_workspace

    with existing_workspace(workspace, "explain") as held, held.connect() as connection:
        explanation = explain(connection, metric, group, run)
        if export:
            export_rows(explanation, export)
    _terminal.show_explanation(explanation, export)


@app.command()
def verify(run: RunOption = None, workspace: WorkspaceOption = None) -> None:
    """Recompute a run from the archived source files, and compare."""
    from fleetrel import _terminal
    from pipelines.audit.verify import verify
    from pipelines.running import existing_workspace

    with existing_workspace(workspace, "verify") as held:
        number, differences = verify(held, run)
    holds = f"Run {number} holds: the archive, the warehouse's rows and the outputs all agree with a rebuilt run."
    _terminal.say(f"Run {number} does not hold:" if differences else holds, *(f"  {line}" for line in differences))
    raise typer.Exit(1 if differences else 0)


def main() -> None:
    # Our matrices are tiny, and idle BLAS threads would only spin on the cores that the shards need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="fleetrel")
    except FleetrelError as error:
        from fleetrel._terminal import complain

        complain(str(error))
        sys.exit(error.exit_status)
