"""The command line: the options that come before a command, and the exit status of a fault."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from fleetrel.commands import app as page
from fleetrel.commands import audit, explaining, onboarding, operation, runs, simulation
from pipelines.definitions.errors import FleetrelError

VERBOSE = "--verbose"
# Python looks for garbage after every 700 new objects, which costs a small run a tenth of its time.
OBJECTS_A_COLLECTION = 50_000

app = typer.Typer(
    help="Reliability figures that hold up in an audit, from odometer, failure and downtime logs.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


for family in (page, runs, simulation, onboarding, operation, explaining, audit):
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
    verbose: Annotated[
        bool, typer.Option(VERBOSE, help="Log each step to standard error. It may also follow the command.")
    ] = False,
) -> None:
    """Set up the log, before any command."""
    from pipelines.orchestration.logs import start_logging

    start_logging(verbose)


def _verbose_first(arguments: list[str]) -> list[str]:
    """People add --verbose at the end of a command that has just failed, so it counts anywhere before `--`."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    return sorted(arguments[:end], key=lambda argument: argument != VERBOSE) + arguments[end:]


def main() -> None:
    """Run the command in `sys.argv`. A fault that the user can mend ends it with a message and no traceback."""
    # Our matrices are tiny, and idle BLAS threads would only spin on the cores that the shards need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(OBJECTS_A_COLLECTION)
    # At the exit it would look through every object again, several times.
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows writes a redirected stream in a code page that lacks ω and most alphabets.
            stream.reconfigure(encoding="utf-8" if os.name == "nt" else None, errors="replace")
    # Typer expands the wildcards that a Windows shell leaves alone only if it takes the arguments from here.
    sys.argv[1:] = _verbose_first(sys.argv[1:])
    try:
        app(prog_name="fleetrel")
    except FleetrelError as error:
        from fleetrel._printing.terminal import complain

        complain(str(error))
        sys.exit(error.exit_status)
