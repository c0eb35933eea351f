import json
import os
import re
import signal
import subprocess
import sys
import urllib.request

import psutil
import pytest

from tests.operation.nights import PASSWORD, files_that_hold, with_inbox
from tests.support import ROOT, Depot, free_port, wait_until
from tests.warehouse.postgres import PASSWORD as DATABASE_PASSWORD

pytestmark = pytest.mark.slow
# The sixth field is seconds, so that the test need not wait for a whole minute.
OFTEN = "* * * * * */20"
PATIENCE = 400
ORDERS = """
    CREATE TABLE orders (vehicle_id text, failed_at timestamp);
    INSERT INTO orders VALUES ('007', '2024-01-06'), ('007', '2024-01-21'), ('7', '2024-01-16')"""


def ask(port, path, **body):
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/api/{path}", json.dumps(body).encode(), {"Content-Type": "application/json"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as answer:
        return json.load(answer)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_serve_pulls_on_schedule_outlives_a_restart_of_the_database_and_mails_the_alerts(tmp_path, postgres, mailbox):
    depot, port = with_inbox(Depot(tmp_path / "depot #1?")).by_hand("vehicles.csv", "odometer.csv"), free_port()
    (depot.root / "pipelines.py").write_text("raise SystemExit('Not the package of fleetrel.')", encoding="utf-8")
    postgres.execute(ORDERS)
    settings = f"""
        [schedule]
        settle_seconds = 0
        [[source]]
        name = "orders"
        log = "failures"
        database = "{postgres.address}"
        query = "select * from orders"
        [alerts]
        silent_days = 1e6
        notify = ["{mailbox.address}"]
        [[alerts.threshold]]
        metric = "omega"
        above = 0.7"""
    config = depot.workspace / "fleetrel.toml"
    config.write_text(settings, encoding="utf-8")

    def mailed(words):
        return wait_until(lambda: [text for text in mailbox.texts() if words in text], PATIENCE)

    place = {"cwd": depot.root, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    with depot.start("serve", "--cron", OFTEN, "--port", port, **place) as serve:
        try:
            assert any(f"http://127.0.0.1:{port}" in line for line in serve.stdout)
            config.write_text(settings.replace("above", "abvoe"), encoding="utf-8")
            mailed("abvoe")
            # A file that has only just come makes the next night wait, and there it is killed.
            depot.by_hand("vehicles.csv")
            config.write_text(settings.replace("settle_seconds = 0", "settle_seconds = 600"), encoding="utf-8")
            wait_until((depot.workspace / ".night").exists, PATIENCE)
            config.write_text(settings, encoding="utf-8")
            holder = re.search(r"process (\d+)", (depot.workspace / ".scratch" / "holder").read_text(encoding="utf-8"))[
                1
            ]
            next(child for child in psutil.Process(serve.pid).children(True) if child.pid == int(holder)).kill()
            mailed("Its process was killed")
            first = wait_until(lambda: next(depot.workspace.glob("runs/*/estimates.csv"), None), PATIENCE)
            assert "omega,fleet,all,0.6," in first.read_text(encoding="utf-8")

            postgres.stop()
            mailed("orders")
            postgres.start()
            postgres.execute("INSERT INTO orders VALUES ('7', '2024-01-28')")
            mailed("omega is 0.8, above its threshold of 0.7")

            events = {"filter": {"event": {"name": ["fleetrel.alert.threshold"]}}}
            event = wait_until(lambda: ask(port, "events/filter", **events)["events"])[0]
            assert "omega is 0.8" in event["payload"]["message"]
            summary = ask(port, "artifacts/filter", artifacts={"key": {"any_": ["fleetrel-summary"]}})[0]
            assert "Failure flow" in summary["data"]
            tasks = {run["name"].split("-")[0] for run in ask(port, "task_runs/filter")}
            assert {"open", "load", "timeline", "estimate", "models", "report"} <= tasks
            children = psutil.Process(serve.pid).children(recursive=True)
        finally:
            serve.send_signal(signal.SIGHUP)
            status = serve.wait(90)
    assert (status, len(children) >= 2) == (0, True)
    wait_until(lambda: not any(map(is_alive, children)), 20)
    assert [len(mailed(words)) for words in ("orders", "omega is 0.8")] == [1, 1]
    assert any((depot.workspace / "prefect" / "ui").iterdir())
    assert files_that_hold(depot.workspace, PASSWORD, DATABASE_PASSWORD, "chief@depot.example") == []
    assert depot.command("verify", "--run", 1).status == 0


def test_a_child_and_what_it_started_end_when_their_parent_is_killed(tmp_path):
    (tmp_path / "idler.py").write_text(
        "import subprocess, sys, time\n"
        "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(300)'])\n"
        "print('ready', flush=True)\n"
        "time.sleep(300)",
        encoding="utf-8",
    )
    parent = (
        "import os, pathlib, time\n"
        "from pipelines.orchestration.children import child\n"
        "with child('idler', ['idler'], os.environ, pathlib.Path.cwd()):\n"
        "    time.sleep(300)"
    )
    log, environment = tmp_path / "idler.log", os.environ | {"PYTHONPATH": f"{ROOT}{os.pathsep}{tmp_path}"}
    with subprocess.Popen([sys.executable, "-c", parent], cwd=tmp_path, env=environment) as process:
        try:
            wait_until(lambda: log.exists() and "ready" in log.read_text(encoding="utf-8"))
            descendants = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.kill()
    assert len(descendants) == 3
    wait_until(lambda: not any(map(is_alive, descendants)), 20)
