import json
import re
from datetime import date, timedelta

import polars as pl

from pipelines.definitions.config import Config
from pipelines.loading import inbox
from pipelines.publishing.edition import Edition, timelines
from pipelines.publishing.periodic import due_reports
from pipelines.warehouse.runs import all_runs
from pipelines.warehouse.workspace import Workspace
from tests.operation.nights import with_inbox
from tests.support import HAND, lines, values

# What release 0.1.0 recorded for the first month of the fleet that is worked out by hand.
JANUARY_BY_THE_FIRST_RELEASE = "e963eecda95f50029e6136cf6e293f2065f33d2ecdc57f883fe5cb60f46c479e"


def night(depot, config=""):
    (depot.workspace / "fleetrel.toml").write_text(f"[schedule]\nsettle_seconds = 0.01\n{config}", encoding="utf-8")
    said = depot.command("run", "--direct", "--out", depot.out)
    return said, json.loads((depot.out / "run.json").read_text(encoding="utf-8"))


def test_lock_files_hidden_files_and_a_growing_file_are_left_alone(depot, monkeypatch):
    with_inbox(depot).by_hand("vehicles.csv", "odometer.csv")
    depot.write("~$orders.xlsx", b"lock")
    depot.write(".hidden.csv", b"junk")
    growing = depot.write("failures.csv", lines(HAND["failures.csv"])[:200].encode())
    with monkeypatch.context() as patch:
        patch.setattr(
            inbox.time, "sleep", lambda seconds: growing.write_text(lines(HAND["failures.csv"]), encoding="utf-8")
        )
        said, run = night(depot)
    assert (said.status, "failures.csv: is still being copied" in said.text) == (0, True)
    assert [file["name"] for file in run["files"]] == ["odometer.csv", "vehicles.csv"]
    assert [file["rows"]["used"] for file in night(depot)[1]["files"]] == [5, 2, 4]


def test_late_data_make_a_new_revision_of_their_own_month_only(depot):
    with_inbox(depot).by_hand().write("february.csv", "vehicle_id,read_at,odometer\n007,2024-02-29,5900")
    periods = '[report]\nperiods = ["month", "year"]'

    def written():
        return re.findall(r"Report for (\S+), revision (\d)", night(depot, periods)[0].text)

    assert written() == [("2024-01", "1"), ("2024-02", "1"), ("2024", "1")]
    assert written() == []
    depot.write("late.csv", "vehicle_id,failed_at\n007,2024-02-10")
    assert written() == [("2024-02", "2"), ("2024", "2")]
    index = (depot.workspace / "index.html").read_text(encoding="utf-8")
    links = {text: href for href, text in re.findall(r'<a href="([^"]+)">([^<]+)', index)}
    for revision, failures in ((1, 0), (2, 1)):
        folder = (depot.workspace / links[f"2024-02, revision {revision}"]).parent
        assert (
            pl.read_csv(folder / "estimates.csv").filter(metric="failures", group_by="fleet")["value"].item()
            == failures
        )
    assert "against 2024-01-01 to 2024-01-31" in (folder / "report.html").read_text(encoding="utf-8")
    assert index.count("superseded") == 2


def test_alerts_for_a_threshold_a_rise_and_silence(depot):
    days = [date(2024, 1, 1) + timedelta(k) for k in range(182)]
    readings = [f"{v},{day},{100 * k}" for v in range(8) for k, day in enumerate(days)]
    failures = [
        f"{v},{day}" for v in range(8) for k, day in enumerate(days) if (k + v) % (3 if day.month == 6 else 30) == 0
    ]
    with_inbox(depot).write("odometer.csv", "\n".join(["vehicle_id,read_at,odometer", *readings]))
    depot.write("failures.csv", "\n".join(["vehicle_id,failed_at", *failures]))
    thresholds = (
        '[[alerts.threshold]]\nmetric = "omega"\nabove = 0.5\n[[alerts.threshold]]\nmetric = "omega"\nabove = 5'
    )
    alerts = night(depot, thresholds)[1]["alerts"]
    assert [alert["kind"] for alert in alerts] == ["threshold", "omega_rise", "silent_log", "silent_log"]
    assert all(alert["message"] in (depot.out / "report.html").read_text(encoding="utf-8") for alert in alerts)


def test_a_calm_fleet_raises_no_alert(depot):
    result = depot.by_hand().run()
    assert (result.alerts, values(result, "failures")) == ((), [3])


def test_an_upgrade_or_a_later_move_revises_no_closed_period(depot):
    def fingerprint_of_january():
        workspace = Workspace(depot.workspace)
        with workspace.connect() as connection:
            step = all_runs(connection)[-1].step
        config = Config.model_validate({"report": {"periods": ["month"]}})
        return due_reports(timelines(workspace, Edition(config, step)).fleet, [])[0].fingerprint

    depot.by_hand().write("february.csv", "vehicle_id,read_at,odometer\n007,2024-02-29,5900")
    depot.write("moves.csv", "vehicle_id,since,depot\n007,2024-02-10,South")
    depot.run()
    assert fingerprint_of_january() == JANUARY_BY_THE_FIRST_RELEASE
    depot.run(depot.write("earlier_move.csv", "vehicle_id,since,depot\n007,2024-01-10,South"))
    assert fingerprint_of_january() != JANUARY_BY_THE_FIRST_RELEASE
