"""`init --add`, `check`, `template`, the patterns of names, and changes to a configuration."""

import tomllib
from datetime import datetime

import openpyxl
import pytest

from pipelines.definitions.config import read_config
from pipelines.definitions.errors import InputError
from pipelines.definitions.sources import Source
from pipelines.onboarding import editing
from pipelines.onboarding.patterns import patterns_for
from pipelines.onboarding.preview import preview_files
from tests.onboarding.support import JOBS, READINGS, Proposed, save, table
from tests.support import values

FUEL = table("Bus|Date|Odometer, km", READINGS[1:])
ORDERS = table(
    "Bus|Opened|Closed|Type|Fault",
    ([job.bus, job.start, job.end, "Repair" if job.is_repair else "XQ", "Ramp stuck"] for job in JOBS),
)


@pytest.mark.parametrize(
    ("name", "later"),
    [
        ("Breakdowns.xlsx", "breakdowns (1).xlsx"),
        ("Breakdowns (2).xlsx", "Breakdowns.xlsx"),
        ("orders_w7.csv", "orders_w12.csv"),
        ("export 2025-03-01T06-00.csv", "export 2025-03-08T06-01.csv"),
        ("Пробіг березень 2025.xlsx", "Пробіг квітень 2025.xlsx"),
        ("2025-03.csv", "2025-04.csv"),
        ("faults [1].csv", "faults [2].csv"),
    ],
)
def test_a_pattern_takes_next_weeks_file_and_no_other(name, later):
    (pattern,) = patterns_for([name], ["fuel.csv", "fuel.xlsx"])
    source = Source(log="failures", files=pattern)
    assert [source.matches(each) for each in (name, later, "fuel.csv", "fuel.xlsx")] == [True, True, False, False]


def test_a_pattern_that_would_take_another_export_is_not_used():
    assert patterns_for(["export1.csv"], ["export1.csv", "export2.csv"]) == ["export1.csv"]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_add_appends_and_keeps_every_byte(depot, encoding, newline):
    config = Proposed(depot.root, {"fuel.csv": FUEL}).path
    before = f"{config.read_text(encoding='utf-8')}# Моя примітка".replace("\n", newline).encode(encoding)
    config.write_bytes(before)
    save(depot.logs, {"orders.csv": ORDERS})
    said = depot.command("init", "--add", depot.logs, "--config", config)
    assert (said.status, "12 failures" in said.text, "fuel.csv" in said.text) == (0, True, False)
    assert (after := config.read_bytes()).startswith(before)
    assert [source.log for source in read_config(config).source] == ["odometer", "failures"]
    assert "No source was added" in depot.command("init", "--add", depot.logs, "--config", config).text
    assert config.read_bytes() == after


def test_check_shows_totals_and_unmatched_words_and_stores_nothing(depot):
    config = Proposed(depot.root, {"fuel.csv": FUEL, "orders.csv": ORDERS}).path
    said = depot.command("check", depot.logs, "--config", config)
    for text in (
        "3 vehicles, 2025-01-13 to 2025-01-22, about 3,900 km",
        "12 failures, 30.0 hours",
        "ramp (12)",
        "CHECK",
    ):
        assert text in said.text
    assert (said.status, depot.workspace.exists()) == (0, False)


def test_check_says_that_a_name_matches_no_source(depot):
    config = Proposed(depot.root, {"fuel.csv": FUEL}).path
    said = depot.command("check", save(depot.logs, {"diesel.csv": FUEL}), "--config", config)
    assert (said.status, "init --add" in said.text) == (2, True)


def test_a_filled_in_template_runs_with_no_configuration(depot):
    path = depot.logs / "records.xlsx"
    assert depot.command("template", path).status == 0
    book = openpyxl.load_workbook(path)
    book["odometer"].append(["007", datetime(2025, 1, 1), 1000])
    book["odometer"].append(["007", datetime(2025, 1, 31), 5000])
    header = [cell.value for cell in book["failures"][1]]
    failure = {"vehicle_id": "007", "failed_at": datetime(2025, 1, 10, 8), "repair_hours": 6}
    book["failures"].append([failure.get(name) for name in header])
    book.save(path)
    result = depot.run()
    assert (values(result, "vehicles", "usage", "failures"), result.refused) == ([1, 4000, 1], ())
    # The empty sheets of downtime and status do not mean that the bus was never down.
    assert (values(result, "hours_repair", "k_ti"), bool(result.estimates["omega"].doubt)) == ([6, None], False)
    assert depot.command("template", path).status == 2


def test_changes_keep_the_comments_and_take_effect(tmp_path):
    config = Proposed(tmp_path, {"orders.csv": ORDERS}).path
    config.write_text(
        config.read_text(encoding="utf-8").replace('= "Closed"\n', '= "Closed"  # my note\n'), encoding="utf-8"
    )
    comments = [line for line in config.read_text(encoding="utf-8").splitlines() if "#" in line]
    editing.set_kept(config, 0, "Type", "xq", kept=True)
    editing.set_column(config, 0, "description", None)
    editing.set_column(config, 0, "cause", "Type")
    editing.set_meaning(config, 0, "cause", "Repair", "technical")
    editing.set_fleet_key(config, "timezone", "Europe/Kyiv")
    editing.remove_check(config, 0)
    assert [line for line in config.read_text(encoding="utf-8").splitlines() if "#" in line] == comments
    (part,) = preview_files([tmp_path / "logs"], read_config(config))[0].sources
    assert (part.n_used, part.checks, "description" in part.columns) == (16, [], False)
    assert [(value.text, value.meaning) for value in part.categories[0].values] == [
        ("Repair", "technical"),
        ("XQ", None),
    ]
    assert part.sample[0]["failed_at"] == "2025-01-13 07:00"
    assert tomllib.loads(config.read_text(encoding="utf-8"))["fleet"]["timezone"] == "Europe/Kyiv"


def test_a_change_that_is_invalid_leaves_the_file_alone(tmp_path):
    config = Proposed(tmp_path, {"orders.csv": ORDERS}).path
    before = config.read_bytes()
    with pytest.raises(InputError, match="is not a cause"):
        editing.set_meaning(config, 0, "cause", "XQ", "gremlins")
    assert config.read_bytes() == before
