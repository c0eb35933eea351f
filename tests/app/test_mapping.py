import tomllib
from datetime import date

import pytest

from pipelines.definitions.config import read_config
from tests.app.support import fuel_export, jobs_export, served, text_of
from tests.support import HAND, lines


@pytest.fixture(autouse=True)
def runs(monkeypatch):
    """The runs that the page asks for. None is started."""
    asked = []
    monkeypatch.setattr("fleetrel.app.visit.BackgroundRun", asked.append)
    return asked


def names(folder):
    return sorted(path.name for path in folder.glob("[!.]*"))


def sources(depot):
    return tomllib.loads((depot.workspace / "fleetrel.toml").read_text(encoding="utf-8")).get("source", [])


def change(page, name, log, what, place=0, **fields):
    return page.send_form("file/change", name=name, place=place, log=log, what=what, **fields)


def test_a_change_moves_the_totals_and_keeps_the_comments(page, depot, runs):
    depot.workspace.mkdir()
    (depot.workspace / "fleetrel.toml").write_text(
        '# Ask Olena first\n[fleet]\nname = "North"  # as on the gate\n', encoding="utf-8"
    )
    assert "Failures 44" in text_of(page.drop({"jobs 2024-05.csv": jobs_export()}))
    assert sources(depot)[0]["check"] and not (depot.workspace / "inbox").exists()

    asked = page, "jobs 2024-05.csv", "failures"
    assert "Failures 30" in change(*asked, "value", title="Job type", text="Z7", chosen="leave out")
    assert "Failures 44" in change(*asked, "value", title="Job type", text="Z7", chosen="keep")
    change(*asked, "column", key="cause", chosen="Job type")
    change(*asked, "value", key="cause", title="Job type", text="Q1", chosen="technical")
    assert "Failures 30" in change(*asked, "value", key="cause", title="Job type", text="Z7", chosen="planned")
    assert f"Cost {sum(range(10, 52)) + 10:,}" in change(*asked, "column", key="cost", chosen=["Parts cost", ""])

    page.send_form("file/confirm", name="jobs 2024-05.csv")
    assert "check" not in sources(depot)[0] and len(runs) == 1
    assert names(depot.workspace / "inbox") == ["jobs 2024-05.csv"] and names(depot.workspace / "dropped") == []
    assert (
        (depot.workspace / "fleetrel.toml")
        .read_text(encoding="utf-8")
        .startswith('# Ask Olena first\n[fleet]\nname = "North"  # as on')
    )


def test_dates_that_fit_two_orders_are_settled_from_a_list(page, depot):
    rows = "".join(f"Bus {bus},0{month}/0{bus}/2024,Brake failure\n" for bus in (1, 2, 3) for month in (4, 5, 6))
    assert "more than one order" in text_of(page.drop({"repairs.csv": f"Vehicle,Failure date,Fault\n{rows}".encode()}))
    page.send_form("file/confirm", name="repairs.csv")
    assert names(depot.workspace / "dropped") == ["repairs.csv"]
    assert "2024-04-01 to 2024-06-03" in change(page, "repairs.csv", "failures", "key", key="date_order", chosen="mdy")
    assert "2024-01-04 to 2024-03-06" in change(page, "repairs.csv", "failures", "key", key="date_order", chosen="dmy")


@pytest.mark.slow
def test_a_file_that_init_cannot_map_is_mapped_by_hand(page, depot):
    export = b"aa,bb,cc\n1,20240105,100\n1,20240205,600\n"
    page.drop({"dump.csv": export})
    while (depot.workspace / "fleetrel.toml").exists() and sources(depot):
        change(page, "dump.csv", sources(depot)[0]["log"], "remove")
    assert "could not tell what this file holds" in page.read("file", name="dump.csv")
    assert "Choose a column in each marked list" in page.send_form("file/add", name="dump.csv", log="odometer")
    for key, title in {"vehicle_id": "aa", "read_at": "bb", "odometer": "cc"}.items():
        said = change(page, "dump.csv", "odometer", "column", key=key, chosen=title)
    assert "500 km" in said and "Confirm and run" in said


@pytest.mark.slow
def test_files_that_are_dropped_one_by_one_are_judged_together(page, depot):
    page.drop({"jobs.csv": jobs_export()})
    page.drop({"fuel.csv": fuel_export().replace(b"Odo km", b"Odometer miles")})
    assert 'usage_unit = "mi"' in (depot.workspace / "fleetrel.toml").read_text(encoding="utf-8")
    page.send_form("discard", name="fuel.csv")
    assert [source["log"] for source in sources(depot)] == ["failures"]


@pytest.mark.slow
def test_a_known_kind_of_file_needs_only_dropping(page, depot, runs):
    page.drop({"fuel 1.csv": fuel_export(range(10)), "fuel 2.csv": fuel_export(range(10, 15))})
    page.send_form("file/confirm", name="fuel 1.csv")
    depot.run(depot.workspace / "inbox")
    assert "Read like the earlier files" in text_of(page.drop({"fuel 3.csv": fuel_export(range(15, 18))}))
    assert len(runs) == 2

    # The third has not been loaded, so another of its name must not take its place. One that is refused must wait.
    page.drop({"fuel 3.csv": fuel_export(range(18, 21)), "fuel 4.csv": b"Other,Titles\n1,2\n"})
    assert names(depot.workspace / "inbox") == ["fuel 1.csv", "fuel 2.csv", "fuel 3 (2).csv", "fuel 3.csv"]
    assert names(depot.workspace / "dropped") == ["fuel 4.csv"]


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 cut short", bytes(range(256)), b"\n\n", b"one title\n"])
def test_a_file_that_cannot_be_read_says_so_and_can_be_removed(page, depot, content):
    said = text_of(page.drop({"broken.xlsx": content}))
    assert "cannot be opened" in said or "could not tell" in said
    assert "Remove this file" in said and "Confirm and" not in said
    page.send_form("discard", name="broken.xlsx")
    assert names(depot.workspace / "dropped") == ["removed"]
    assert (depot.workspace / "dropped" / "removed" / "broken.xlsx").read_bytes() == content


@pytest.mark.slow
def test_a_change_meant_for_another_source_is_refused(page, depot):
    page.drop({"jobs.csv": jobs_export(), "fuel.csv": fuel_export()})
    before, other = sources(depot), [source["log"] for source in sources(depot)].index("odometer")
    assert "has changed since" in change(page, "jobs.csv", "failures", "remove", place=other)
    assert sources(depot) == before


@pytest.mark.slow
def test_settings_kept_beside_the_logs_are_never_dropped(depot, runs):
    depot.by_hand().configure(
        '[fleet]\nusage_unit = "mi"\n[alerts]\nnotify = ["json://depot.example", "env:MAIL"]'
    ).run()
    with served(depot.workspace) as page:
        assert "Bring the settings here first" in page.send_form("run") and not runs
        page.send_form("settings/bring")
        page.send_form("run")
    written = tomllib.loads((depot.workspace / "fleetrel.toml").read_text(encoding="utf-8"))
    assert written == {"fleet": {"usage_unit": "mi"}, "alerts": {"notify": ["env:MAIL"]}} and len(runs) == 1


@pytest.mark.slow
def test_what_a_doubt_asks_for_can_be_set(page, depot):
    page.drop({"jobs.csv": jobs_export()})
    change(page, "jobs.csv", "failures", "key", key="keep_duplicates", chosen="true")
    assert "Give both" in change(page, "jobs.csv", "failures", "covers", chosen=["2024-01-01", ""])
    change(page, "jobs.csv", "failures", "covers", chosen=["2024-01-01", "2024-06-30"])
    page.send_form("settings", key="merge_within_hours", value="1.5")
    assert "cannot be soon" in page.send_form("settings", key="merge_within_hours", value="soon")
    config = read_config(depot.workspace / "fleetrel.toml")
    assert config.estimate.merge_within_hours == 1.5 and config.source[0].keep_duplicates
    assert config.source[0].covers == (date(2024, 1, 1), date(2024, 6, 30))


def test_a_standard_file_can_be_given_a_mapping(page):
    assert "standard names" in text_of(page.drop({"failures.csv": lines(HAND["failures.csv"]).encode()}))
    page.send_form("file/add", name="failures.csv")
    assert "Failures 4" in change(page, "failures.csv", "failures", "column", key="cause", chosen="")
