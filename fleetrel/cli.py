"""The command line: the options that come before a command, and the exit status of a fault."""

import os
import sys
from typing import Annotated

import typer

from fleetrel.commands import audit, explaining, onboarding, operation, runs, simulation
from pipelines.definitions.errors import FleetrelError

app = typer.Typer(
    help="Reliability figures that hold up in an audit, from odometer, failure and downtime logs.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


for family in (runs, simulation, onboarding, operation, explaining, audit):
    app.add_typer(family.app)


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


def main() -> None:
    # Our matrices are tiny, and idle BLAS threads would only spin on the cores that the shards need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="fleetrel")
    except FleetrelError as error:
        from fleetrel._printing.terminal import complain

        complain(str(error))
        sys.exit(error.exit_status)
