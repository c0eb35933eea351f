import os
import subprocess
import sys

import pytest

from tests.operation.nights import with_inbox
from tests.support import ROOT, Depot, free_port

pytestmark = pytest.mark.slow


def test_the_flow_on_an_embedded_server_and_on_dask_gives_the_bytes_of_direct(tmp_path):
    direct, flow = Depot(tmp_path / "direct"), Depot(tmp_path / "flow")
    direct.run(ROOT / "data" / "depot")
    # Each worker costs a start of Prefect. test_dask.py has a cluster of two.
    one_worker = flow.write("one-worker.toml", "[runtime]\nthreads = 1")
    said = flow.process("run", ROOT / "data" / "depot", "--config", one_worker, "--out", flow.out, "--dask", "local")
    assert (said.status, "Traceback" in said.text) == (0, False), said.text
    assert flow.tables() == direct.tables()


def test_only_transient_faults_are_retried(depot):
    script = """
        from pipelines.orchestration.prefect_setup import configure_prefect
        configure_prefect()
        from prefect import flow
        from pipelines.definitions.errors import InputError
        from pipelines.orchestration.flows import Stage, TaskRunner

        @flow
        def attempts(fault, pauses):
            calls = []

            def stage():
                calls.append(1)
                if len(calls) < 3:
                    raise {"network": ConnectionError, "input": InputError}[fault]()

            try:
                TaskRunner(pauses)(Stage.LOAD, stage)
            except (InputError, ConnectionError):
                pass
            return len(calls)

        print(attempts("network", [0.0, 0.0]), attempts("input", [0.0, 0.0]), attempts("network", []))"""
    done = subprocess.run([sys.executable, depot.write("retry.py", script)], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["3", "1", "1"]


def test_a_night_whose_prefect_server_is_down_says_so(depot, webhook):
    (with_inbox(depot).workspace / "fleetrel.toml").write_text(webhook.config, encoding="utf-8")
    said = depot.process("run", env=os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"})
    assert (said.status, "does not answer" in webhook.taken()[0]["message"]) == (2, True)
