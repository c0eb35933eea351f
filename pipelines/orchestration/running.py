"""Runs a request to its end, with or without Prefect, and opens a workspace for the other commands."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb

from pipelines.definitions.config import read_config
from pipelines.definitions.errors import FleetrelError, InputError
from pipelines.orchestration.prefect_setup import configure_prefect
from pipelines.orchestration.request import PathLike, Request, workspace_folder
from pipelines.orchestration.runner import Progress, StageRunner
from pipelines.orchestration.stages import Outcome, run_stages
from pipelines.warehouse.workspace import Workspace

DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# DuckDB passes on only the system's words: those of Linux and macOS, and those of Windows.
DISK_IS_FULL_WORDS = ("No space", "not enough space")


@contextmanager
def plain_disk_faults() -> Iterator[None]:
    """A full or failing disk is the user's to mend, so it gets a message and no traceback."""
    try:
        yield
    except duckdb.OutOfMemoryException:
        raise FleetrelError("The memory limit is too low for this fleet. Raise [runtime] memory_limit.") from None
    except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        cause = str(error).partition("\n")[0]
        full = getattr(error, "errno", None) in DISK_IS_FULL or any(words in cause for words in DISK_IS_FULL_WORDS)
        fix = "Free some space" if full else "Check the disk and its permissions"
        raise FleetrelError(
            f"A file could not be read or written: {cause}. Nothing is half done. {fix}, and run again."
        ) from error


def run_request(request: Request, direct: bool, progress: Progress | None = None) -> Outcome:
    """Run the stages as plain calls if `direct`, and otherwise as a Prefect flow."""
    if request.dask:
        from pipelines.orchestration.cluster import require_dask

        require_dask()
    with plain_disk_faults():
        if direct:
            pauses = request.config.schedule.retry_seconds if request.is_night else []
            return run_stages(request, StageRunner(pauses, progress))
        if progress:
            progress("prefect", None)
        configure_prefect()
        from pipelines.orchestration.flows import run_flow

        return run_flow(request, progress)


@contextmanager
def existing_workspace(given: PathLike | None, purpose: str) -> Iterator[Workspace]:
    """Hold a workspace for a command that changes it."""
    workspace = _loaded_workspace(given)
    with plain_disk_faults(), workspace.held(purpose):
        yield workspace


@contextmanager
def readable_workspace(given: PathLike | None) -> Iterator[Workspace]:
    """A workspace for a command that only reads. It needs no right to write there."""
    with plain_disk_faults(), _loaded_workspace(given).reading() as workspace:
        yield workspace


def _loaded_workspace(given: PathLike | None) -> Workspace:
    """A broken configuration does not stand in the way of a command that needs only what is stored."""
    workspace = Workspace(workspace_folder(given))
    workspace.require_warehouse()
    with suppress(InputError):
        return Workspace(workspace.root, read_config(workspace.config).runtime)
    return workspace
