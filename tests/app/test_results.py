import io
import tomllib
import zipfile
from datetime import datetime

import pytest

from estimators.cards import FlaggedCards
from estimators.decisions.advice import groups_with
from pipelines.audit.browsing import Archive
from pipelines.warehouse.workspace import Workspace
from reports.cards import flagged_cards
from reports.sections.context import Context
from tests.app.support import served, text_of
from tests.support import HAND, lines


def card_of(depot, vehicle_id, number=None):
    archive = Archive(depot.workspace)
    run = archive.ledger().run(number)
    return archive.card(run, archive.results(run)[0], vehicle_id)


@pytest.mark.slow
def test_a_card_has_its_own_rows_in_local_time_and_the_fleets_unit(depot):
    depot.by_hand().write("odometer.csv", lines(HAND["odometer.csv"]) + "007,2024-01-20,999999\n007,someday,5\n")
    depot.configure(
        '[fleet]\ntimezone = "Europe/Kyiv"\n[[source]]\nlog = "odometer"\nfiles = "odometer.csv"\nunit = "mi"'
    ).run()
    card, rows = card_of(depot, "007")
    readings = rows.filter(log="odometer").sort("line")
    assert readings.select("line", "is_kept").rows() == [(2, True), (3, True), (4, True), (7, False), (8, False)]
    assert readings["value"][1] == pytest.approx(1500 * 1.609344)
    assert card.marks.filter(log="failures")["time"].to_list() == [datetime(2024, 1, 6), datetime(2024, 1, 21)]
    assert card.outages["kind"].to_list() == ["waiting", "repair", "maintenance", "repair"]
    with served(depot.workspace) as page:
        said = page.read("vehicles", q="007")
    # 2 + 4 + 10 + 8 hours, and 100 + 250.5.
    assert "Out of service 24 h" in said and "Cost of failures 350" in said and "odometer.csv:7" in said


def test_of_a_line_with_many_months_only_the_impossible_one_is_set_aside(depot):
    depot.write("km.csv", "vehicle_id,2024-01,2024-02,2024-03\nA,3000,9000000,3100\nB,2000,2100,2200")
    depot.configure('[[source]]\nlog = "usage"\nfiles = "km.csv"\ndates_across = true').run()
    assert card_of(depot, "A")[0].marks.select("value", "is_kept").rows() == [(3000, True), (9e6, False), (3100, True)]


def test_a_daily_list_of_vehicles_down_ends_when_the_vehicle_leaves_it(depot):
    days = "".join(f"007,2024-01-{day:02},repair\n" for day in (8, 9, 10, 22, 23))
    depot.by_hand("odometer.csv").write("status.csv", f"vehicle_id,changed_at,status\n{days}")
    depot.run()
    assert [(start.day, end.day) for _, start, end in card_of(depot, "007")[0].outages.rows()] == [(8, 11), (22, 24)]


@pytest.mark.slow
def test_a_past_run_keeps_its_card_report_and_workbook(depot):
    depot.by_hand().run(report=True)
    with served(depot.workspace) as page:
        assert "failures.csv is retracted" in page.send_form("retract", name="failures.csv")
        assert "have changed since this run" in page.read()
        depot.run(report=True)
        assert "Retracted: failures.csv" in page.read("history")
        assert "failures.csv:2" in page.read("vehicle", id="007", run=1)
        assert "failures.csv:2" not in page.read("vehicle", id="007")

        written = (depot.workspace / "runs" / "00001" / "report.html").read_bytes()
        assert page.get("report?run=1").content == written
        (depot.workspace / "runs" / "00001" / "pruned.txt").touch()
        (depot.workspace / "runs" / "00001" / "results.xlsx").unlink()
        assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(page.get("workbook?run=1").content)).namelist()
        page.send_form("language", code="uk")
        assert '<html lang="uk"' in page.get("").text and '<html lang="uk"' in page.get("report?run=1").text
        assert page.get("?run=9").status_code == 400


@pytest.mark.slow
def test_other_inputs_are_answered_from_the_stored_run_and_can_be_saved(depot):
    depot.workspace.mkdir()
    config = depot.workspace / "fleetrel.toml"
    config.write_text("[[task]]\n# The morning peak\nhours = 8\nrequired_probability = 0.9\n", encoding="utf-8")
    depot.by_hand().run()
    inputs = {"vehicles": 10, "hours": 10, "mtbf_hours": 100, "mttr": 0, "operational_loss_share": 0}
    with served(depot.workspace) as page:
        assert "of 10 vehicles" in page.read("what-if", **inputs)
        assert "cannot be 1.5" in page.read("what-if", required_probability=1.5)
        assert "cannot be many" in page.read("what-if", vehicles="many")
        page.post("what-if", params={"model": "task", "entry": 0, "required_vehicles": 2, "hours": ""})
    assert tomllib.loads(config.read_text(encoding="utf-8")) == {
        "task": [{"required_probability": 0.9, "required_vehicles": 2}]
    }
    assert "# The morning peak" in config.read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_busy_workspace_is_said_plainly_and_an_open_page_holds_nothing(depot):
    depot.by_hand().run()
    with served(depot.workspace) as page:
        page.read("vehicle", id="7")
        workspace = Workspace(depot.workspace)
        with workspace.held("run"), workspace.connect():
            assert "Mean usage between failures" in page.read()
            assert "The workspace is busy" in text_of(page.get("vehicle?id=7"))
            assert "The workspace is busy" in page.send_form("retract", name="failures.csv")
        assert "Retracted" not in page.read("files") and "failures.csv:4" in page.read("vehicle", id="7")


@pytest.mark.slow
def test_an_events_log_has_cards_without_a_time_axis(depot):
    depot.write("events.csv", "vehicle_id,age,event\nA,100,failure\nA,250,end")
    depot.run()
    with served(depot.workspace) as page:
        answer = page.get("vehicle?id=A")
    assert "events.csv:2" in text_of(answer) and "card-chart" not in answer.text


@pytest.mark.slow
def test_a_run_of_a_period_and_a_run_that_fails(depot):
    depot.by_hand().run()
    with served(depot.workspace) as page:
        with Workspace(depot.workspace).held("run"):
            page.post("run")
            assert "The workspace is busy" in page.after_run()
        page.post("run", data={"first": "2024-01-01", "last": "2024-01-15"})
        assert "Run 2 · 2024-01-01 to 2024-01-15" in page.after_run()


@pytest.mark.slow
def test_the_demo_has_cards_for_its_flagged_vehicles_and_answers_every_question(demo):
    archive = Archive(demo.workspace)
    results, facts = archive.results(archive.ledger().run(None))
    flagged = set(results.vehicles.filter("flagged")["vehicle_id"])
    assert flagged and {name for name, _ in flagged_cards(Context(results, facts))} == flagged
    for card in results.detail(FlaggedCards).cards:
        assert card.marks.equals(card_of(demo, card.vehicle_id)[0].marks)
    with served(demo.workspace) as page:
        for model in ("task", "component", "service_interval", "demand", "workshop", "program", "life_cycle"):
            assert "cannot be" not in page.read("what-if", model=model)
        # With the price that the run had, the answer is the run's own. A dearer vehicle is kept longer.
        age = Context(results, facts).written("replacement.usage", *groups_with(results, "replacement.usage"))
        assert age in page.read("what-if", model="replacement")
        assert age not in page.read("what-if", model="replacement", price=120_000)
