import json
import signal
import subprocess
import sys
import urllib.request

import duckdb
import psutil
import pytest

from tests.support import HAND, ROOT, Depot, free_port, lines, wait_until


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
        from pipelines import flows
        from pipelines.definitions.errors import InputError

        flows.RETRY_SECONDS[:] = [0.0, 0.0]

        @flow
        def attempts(fault):
            calls = []

            def stage():
                calls.append(1)
                if len(calls) < 3:
                    raise {"network": ConnectionError, "input": InputError}[fault]()

            try:
                flows.call_as_task("stage", stage)
            except InputError:
                pass
            return len(calls)

        print(attempts("network"), attempts("input"))"""
    done = subprocess.run([sys.executable, depot.write("retry.py", script)], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["3", "1"]


def test_serve_fires_on_schedule_survives_a_bad_night_and_stops_all_it_started(depot):
    port, config = free_port(), depot.workspace / "fleetrel.toml"
    (inbox := depot.workspace / "inbox").mkdir(parents=True)
    config.write_text('[schedule]\nsettle_seconds = 0.1\n[[alerts.threshold]]\nmetric = "omega"\nabove = 0.1')
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(path, **body):
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/api/{path}", json.dumps(body).encode(), {"Content-Type": "application/json"}
        )
        with opener.open(request, timeout=30) as answer:
            return json.load(answer)

    def runs(state):
        return ask("flow_runs/filter", flow_runs={"state": {"type": {"any_": [state]}}})

    # The sixth field is seconds, so that the test need not wait for a whole minute.
    with depot.start("serve", "--cron", "* * * * * */15", "--port", port) as serve:
        try:
            assert any(f"http://127.0.0.1:{port}" in line for line in serve.stdout)
            assert "nothing to report on" in wait_until(lambda: runs("FAILED"))[0]["state"]["message"]
            for name, text in HAND.items():
                (depot.root / name).write_text(lines(text))
                (depot.root / name).replace(inbox / name)
            events = {"filter": {"event": {"name": ["fleetrel.alert.threshold"]}}}
            assert (
                "omega is 0.6" in wait_until(lambda: ask("events/filter", **events)["events"])[0]["payload"]["message"]
            )
            assert (
                "Failure flow" in ask("artifacts/filter", artifacts={"key": {"any_": ["fleetrel-summary"]}})[0]["data"]
            )
            wait_until(
                lambda: (
                    {"load", "timeline", "estimate", "models", "report"}
                    <= {run["name"].split("-")[0] for run in ask("task_runs/filter")}
                )
            )
            wait_until(lambda: rows_behind_the_latest_run(depot.workspace) == 19)
            children = psutil.Process(serve.pid).children(recursive=True)
        finally:
            serve.send_signal(signal.SIGTERM)
            status = serve.wait(90)
    assert status == 0
    assert len(children) >= 2
    wait_until(lambda: not any(map(is_alive, children)), 20)
    with pytest.raises(OSError):
        ask("health")
    depot.out, direct = max(depot.workspace.glob("runs/*")), Depot(depot.root / "direct")
    direct.by_hand().run()
    assert depot.tables() == direct.tables()


def rows_behind_the_latest_run(workspace):
    """As an analyst would look, between two runs."""
    try:
        with duckdb.connect(workspace / "fleet.duckdb", read_only=True) as connection:
            sql = "SELECT sum(rows_stored) FROM current_loads WHERE step <= (SELECT max(step) FROM runs)"
            return connection.execute(sql).fetchall()[0][0]
    except duckdb.Error:
        return 0


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
