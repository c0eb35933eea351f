import logging
import os
import signal
import socket

import numpy as np
import polars as pl
import pytest
from distributed import Client, LocalCluster

from pipelines.definitions.errors import InputError
from pipelines.orchestration import cluster
from pipelines.orchestration.parcels import Parcel
from tests.support import ROOT, Depot


def arm(marker, work):
    """In a worker: the first job of this kind that any worker starts kills that worker."""
    real = Parcel.opened

    def open_or_die(parcel):
        if (job := real(parcel)).func.__name__ != work:
            return job
        try:
            os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
        except FileExistsError:
            return job
        os.kill(os.getpid(), signal.SIGKILL)

    Parcel.opened = open_or_die


@pytest.mark.slow
@pytest.mark.parametrize("work", ["_read_or_refuse", "build_shard", "_do"])
def test_a_worker_killed_midway_changes_no_estimate(tmp_path, work):
    here, there, marker = Depot(tmp_path / "here"), Depot(tmp_path / "there"), tmp_path / "killed"
    here.run(ROOT / "data" / "depot")
    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, **private) as local, Client(local) as client:
        client.run(arm, str(marker), work)
        there.run(ROOT / "data" / "depot", dask=local.scheduler_address)
    assert marker.exists()
    assert there.tables() == here.tables()


@pytest.mark.slow
def test_workers_read_from_the_shared_folder_and_refuse_as_the_main_process_does(tmp_path):
    (shared := tmp_path / "shared").mkdir()
    depots, refusals = (Depot(tmp_path / "here"), Depot(tmp_path / "there")), []
    for depot, dask in zip(depots, (None, "local"), strict=True):
        depot.by_hand().configure(f"[runtime]\nthreads = 1\nshared_folder = '{shared}'")
        depot.write("odd.csv", "colour,size\nred,7")
        refusals.append(depot.run(dask=dask).refused)
    assert (refusals[0], len(refusals[0])) == (refusals[1], 1)
    assert depots[0].tables() == depots[1].tables()
    assert not list(shared.iterdir())


@pytest.mark.slow
def test_a_worker_of_another_release_is_refused_before_anything_is_loaded(depot, monkeypatch):
    monkeypatch.setattr(cluster, "RELEASE", "9.0.0")
    said = depot.by_hand().configure("[runtime]\nthreads = 1").command("run", depot.logs, "--direct", "--dask", "local")
    assert (said.status, "Install fleetrel 9.0.0 there" in said.text) == (2, True)
    assert not (depot.workspace / "fleet.duckdb").exists()


def test_a_parcel_keeps_large_data_out_of_the_task(tmp_path):
    array = np.random.default_rng(0).random(100_000)
    parcel = Parcel.of({"rows": (rows := pl.DataFrame({"x": array})), "twice": (array, array)}, tmp_path)
    opened = parcel.opened()
    assert (len(parcel.pickled) < 1000, len(list(parcel.folder.iterdir()))) == (True, 2)
    assert opened["rows"].equals(rows)
    assert np.array_equal(opened["twice"][1], array)
    parcel.discard()
    with pytest.raises(InputError, match="shared_folder"):
        parcel.opened()


@pytest.mark.parametrize("fault", ["no extra", "no scheduler"])
def test_the_message_says_what_to_do(depot, monkeypatch, fault):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    if fault == "no extra":
        monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        said = depot.by_hand().command(
            "run", depot.logs, "--direct", "--dask", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        )
    assert said.status == 2
    assert {"no extra": 'pip install ".[dask]"', "no scheduler": "dask scheduler"}[fault] in said.text
