"""Gives a run's jobs to Dask. Workers exchange data in a shared folder, and never touch the warehouse."""

import logging
import shutil
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

from pipelines.definitions.errors import InputError
from pipelines.orchestration.parcels import Parcel
from pipelines.warehouse.views import RELEASE
from pipelines.warehouse.workspace import Workspace
from pipelines.workers import Item, Outcome, Workers, threads

CONNECT_SECONDS = 10
WORKER_SECONDS = 60
_TO_SUBMIT: ContextVar[tuple[Any, list[Parcel]]] = ContextVar("to_submit")


def require_dask() -> None:
    """Raise InputError unless the optional packages for a cluster are installed."""
    if not (find_spec("prefect_dask") and find_spec("distributed")):
        raise InputError('--dask needs the dask extra. In a clone of fleetrel, run: pip install ".[dask]"')


@dataclass(frozen=True, kw_only=True)
class DaskWorkers(Workers):
    """The `count` threads of the cluster whose scheduler is at `address`. Dask repeats the job of a lost worker."""

    address: str
    folder: Path
    as_prefect_tasks: bool
    are_remote: ClassVar[bool] = True

    def map(self, job_for: Callable[[Item], Callable[[], Outcome]], items: Iterable[Item]) -> Generator[Outcome]:
        """Every job is handed out at once. Each outcome waits in the shared folder until it is asked for."""
        if not (items := list(items)):
            return
        jobs = (Parcel.of(job_for(item), self.folder) for item in items)
        with _client(self.address) as client:
            if self.as_prefect_tasks:
                done: Iterable[Parcel] = _through_prefect(self.address, list(jobs))
            else:
                done = (future.result() for future in [client.submit(do_job, job, pure=False) for job in jobs])
            for parcel in done:
                yield parcel.opened()
                parcel.discard()

    def visible(self, path: Path) -> Path:
        """A file outside the shared folder is copied into it."""
        if path.resolve().is_relative_to(self.folder.parent):
            return path.resolve()
        return Path(shutil.copyfile(path, self.folder / path.name))


def do_job(job: Parcel) -> Parcel:
    """What a worker runs."""
    return Parcel.of(job.opened()(), job.folder.parent)


@contextmanager
def dask_workers(address: str, workspace: Workspace, as_prefect_tasks: bool) -> Iterator[DaskWorkers]:
    """The workers of the scheduler at `address`, or of a cluster that lasts for this block if that is "local"."""
    shared = Path(workspace.runtime.shared_folder or workspace.scratch).resolve()
    if not shared.is_dir():
        raise InputError(f"[runtime] shared_folder: {shared} is not a folder. Create it, or correct the path.")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=shared, ignore_cleanup_errors=True)))
        # Workers may run as another user of the same group.
        folder.chmod(0o770)
        if address == "local":
            address = stack.enter_context(_local_cluster(threads(workspace.runtime))).scheduler_address
        with _client(address) as client:
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise InputError(f"The Dask scheduler has no worker. Start one with `dask worker {address}`.") from None
            _require_this_release(client)
            count = max(sum(client.nthreads().values()), 1)
        yield DaskWorkers(count=count, folder=folder, address=address, as_prefect_tasks=as_prefect_tasks)


def _require_this_release(client: Any) -> None:
    """Rows that another release had read would be stored as this one's, and would later fail `verify`."""
    for worker, release in client.run(version, "fleetrel", on_error="return").items():
        if release != RELEASE:
            has = f"fleetrel {release}" if isinstance(release, str) else "no fleetrel"
            raise InputError(f"The Dask worker {worker} has {has}. Install fleetrel {RELEASE} there, and restart it.")


def _local_cluster(n_workers: int) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        # A job cannot spill, so Dask's even share of the machine's memory would only kill the worker of a large one.
        memory_limit=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )


def _client(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or use --dask local."
        ) from None


def _through_prefect(address: str, jobs: list[Parcel]) -> list[Parcel]:
    """Prefect sends the flow itself to each worker, so it closes over nothing, and its jobs are no parameter of it."""
    from prefect import flow, task
    from prefect.cache_policies import NO_CACHE
    from prefect_dask import DaskTaskRunner

    as_flow = flow(name="fleetrel-shards", task_runner=DaskTaskRunner(address=address), persist_result=False)
    _TO_SUBMIT.set((task(name="shard", cache_policy=NO_CACHE, persist_result=False)(do_job), jobs))
    return as_flow(_submit_all)()


def _submit_all() -> list[Parcel]:
    task, jobs = _TO_SUBMIT.get()
    return [future.result() for future in [task.submit(job) for job in jobs]]
