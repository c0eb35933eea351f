"""Runs the timeline's shards on Dask. Workers exchange Parquet in a shared folder, and never touch the warehouse."""

import logging
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.timeline.plan import Plan
from pipelines.timeline.rows import Frames
from pipelines.timeline.shard import build_shard
from pipelines.timeline.shards import threads
from pipelines.warehouse.workspace import Workspace

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


def require_dask() -> None:
    """Raise InputError unless the optional packages for a cluster are installed."""
    if not (find_spec("prefect_dask") and find_spec("distributed")):
        raise InputError('--dask needs the dask extra. In a clone of fleetrel, run: pip install ".[dask]"')


def _write(frames: Frames, folder: Path) -> str:
    folder.mkdir()
    for name, frame in frames.items():
        frame.write_parquet(folder / f"{name}.parquet", compression="lz4")
    return str(folder)


def _read(folder: str) -> Frames:
    return {path.stem: pl.read_parquet(path, glob=False) for path in Path(folder).iterdir()}


def work_on_shard(folder: str, plan: Plan) -> str:
    """Each attempt writes to a folder of its own, so one that dies midway leaves nothing that is read."""
    if not Path(folder).is_dir():
        raise InputError(
            f"A Dask worker cannot see {folder}. Set [runtime] shared_folder to storage that all workers mount."
        )
    return _write(build_shard(_read(folder), plan), Path(f"{folder}-{uuid.uuid4().hex}"))


@dataclass(frozen=True)
class DaskShards:
    """Builds shards on the scheduler at `address`, or on a cluster of its own if that is "local"."""

    address: str
    workspace: Workspace
    as_prefect_tasks: bool

    def __call__(self, readers: Sequence[Callable[[], Frames]], plan: Plan) -> list[Frames]:
        """Each reader gives one shard's rows. The results come in the readers' order."""
        shared = Path(self.workspace.runtime.shared_folder or self.workspace.scratch).resolve()
        if not shared.is_dir():
            raise InputError(f"[runtime] shared_folder: {shared} is not a folder. Create it, or correct the path.")
        with tempfile.TemporaryDirectory(dir=shared, ignore_cleanup_errors=True) as folder, self._client() as client:
            # Workers may run as another user of the same group.
            Path(folder).chmod(0o770)
            inputs = (_write(read(), Path(folder) / f"shard{number}") for number, read in enumerate(readers))
            if self.as_prefect_tasks:
                outputs = _through_prefect(client.scheduler.address, list(inputs), plan)
            else:
                outputs = client.gather([client.submit(work_on_shard, shard, plan) for shard in inputs])
            return [_read(output) for output in outputs]

    @contextmanager
    def _client(self) -> Iterator[Any]:
        from distributed import Client, LocalCluster

        with ExitStack() as stack:
            address = self.address
            if address == "local":
                local = LocalCluster(
                    n_workers=threads(self.workspace.runtime),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                )
                address = stack.enter_context(local).scheduler_address
            try:
                client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
            except (OSError, ValueError):
                raise InputError(
                    f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or use --dask local."
                ) from None
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError:
                raise InputError(f"The Dask scheduler has no worker. Start one with `dask worker {address}`.") from None
            yield client


def _through_prefect(address: str, inputs: list[str], plan: Plan) -> list[str]:
    """Prefect sends the flow itself to each worker, so all that it closes over must pickle."""
    from prefect import flow, task
    from prefect.cache_policies import NO_CACHE
    from prefect_dask import DaskTaskRunner

    @task(name="shard", cache_policy=NO_CACHE, persist_result=False)
    def shard(folder: str) -> str:
        return work_on_shard(folder, plan)

    @flow(name="fleetrel-shards", task_runner=DaskTaskRunner(address=address), persist_result=False)
    def shards() -> list[str]:
        return [future.result() for future in [shard.submit(folder) for folder in inputs]]

    return shards()
