import logging
import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster

from pipelines.orchestration import cluster
from tests.support import ROOT, Depot


def arm(marker):
    """In a worker: the first shard that any worker starts kills that worker."""
    real = cluster.build_shard

    def build_or_die(rows, plan):
        try:
            os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
        except FileExistsError:
            return real(rows, plan)
        os.kill(os.getpid(), signal.SIGKILL)

    cluster.build_shard = build_or_die


@pytest.mark.slow
def test_a_worker_killed_midway_changes_no_estimate(tmp_path):
    here, there, marker = Depot(tmp_path / "here"), Depot(tmp_path / "there"), tmp_path / "killed"
    here.run(ROOT / "data" / "depot")
    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, threads_per_worker=1, **private) as local, Client(local) as client:
        client.run(arm, str(marker))
        there.run(ROOT / "data" / "depot", dask=local.scheduler_address)
    assert marker.exists()
    assert there.tables() == here.tables()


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
