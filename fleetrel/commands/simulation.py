"""`demo` and `simulate`: the commands that make simulated records."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.commands.options import DirectOption, OutOption
from fleetrel.commands.runs import run
from pipelines.simulation.features import Feature

app = typer.Typer()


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
    from pipelines.orchestration.running import plain_disk_faults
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
    features: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="FEATURE", help=f"May be repeated. One of: {', '.join(Feature)}."),
    ] = None,
) -> None:
    """Write the logs of a simulated depot, and its true parameters as truth.json."""
    from fleetrel._runs import simulate

    rows = simulate(
        folder, vehicles=vehicles, years=years, seed=seed, dirty=dirty, typos=typos, features=features or ()
    )["rows"]
    typer.echo(
        f"Wrote simulated logs to {folder}: " + ", ".join(f"{count:,} rows of {log}" for log, count in rows.items())
    )
