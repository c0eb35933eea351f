"""Runs a request to its end, with or without Prefect."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb

from pipelines.definitions.config import read_config
from pipelines.definitions.errors import FleetrelError, InputError
from pipelines.orchestration.prefect_setup import configure_prefect
from pipelines.orchestration.request import PathLike, Request, workspace_folder
from pipelines.orchestration.stages import Outcome, Progress, run_stages
from pipelines.warehouse.workspace import Workspace


@contextmanager
def plain_disk_faults() -> Iterator[None]:
    """A full or failing disk is the user's to mend, so it gets a message and no traceback."""
    try:
        yield
    except duckdb.OutOfMemoryException:
        raise FleetrelError("The memory limit is too low for this fleet. Raise [runtime] memory_limit.") from None
    except (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        cause = str(error).splitlines()[0]
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "No space" in cause
        fix = "Free some space" if full else "Check the disk and its permissions"
        raise FleetrelError(
            f"A file could not be read or written: {cause}. Nothing is half done. {fix}, and run again."
        ) from error


def run_request(request: Request, direct: bool, progress: Progress | None = None) -> Outcome:
    if request.dask:
        from pipelines.orchestration.cluster import require_dask

        require_dask()
    with plain_disk_faults(), Workspace(request.workspace, request.config.runtime).held("run"):
        if direct:
            return run_stages(request, progress=progress)
        if progress:
            progress("prefect", None)
        configure_prefect()
        from pipelines.orchestration.flows import run_flow

        return run_flow(request, progress)


@contextmanager
def existing_workspace(given: PathLike | None, purpose: str) -> Iterator[Workspace]:
    """Hold a workspace for a command that needs loaded data. A broken configuration does not stand in its way."""
    workspace = Workspace(workspace_folder(given))
    workspace.require_warehouse()
    with suppress(InputError):
        workspace = Workspace(workspace.root, read_config(workspace.config).runtime)
    with plain_disk_faults(), workspace.held(purpose):
        yield workspace
