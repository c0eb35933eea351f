import os
import subprocess
import sys

import pytest

from pipelines.warehouse.durable import sha256_of
from tests.support import Depot, free_port, values


def contents(folder):
    return {path: sha256_of(path) for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ('[fleet]\n\nusage_units = "km"', 'line 3: unknown key "fleet.usage_units". Did you mean "usage_unit"?'),
        ("[estimate]\nconfidence = 95", "line 2: estimate.confidence = 95"),
        ('[fleet]\ntimezone = "Europe/Kyev"', "is not a time zone"),
        ("[fleet]\nname = North", "is not valid TOML"),
        ('[[source]]\nlog = "failures"', 'the key "files" is required'),
        ('[[source]]\nlog = "failures"\nfiles = "*"\ncolumns.faild_at = "x"', 'Did you mean "failed_at"?'),
        ('[[source]]\nlog = "odometer"\nfiles = "*"\nunit = "h"', "cannot be converted"),
    ],
)
def test_a_bad_configuration_is_named_and_touches_nothing(depot, config, message):
    said = depot.by_hand().configure(config).command("run", depot.logs, "--direct")
    assert said.status == 2
    assert message in said.text
    assert not depot.workspace.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.csv"], "absent.csv: there is no such file"),
        (["run", "--direct"], "nothing to report on"),
        (["run", "--from", "2024-02-30"], "is not a date"),
        (["run", "--from", "2024-02-01", "--to", "2024-01-01"], "Swap them"),
        (["history"], "nothing has been loaded"),
        (["verify"], "nothing has been loaded"),
        (["serve", "--cron", "nightly"], "is not a cron schedule"),
    ],
)
def test_a_wrong_call(depot, arguments, message):
    said = depot.process(*arguments, "--port", free_port()) if arguments[0] == "serve" else depot.command(*arguments)
    assert said.status == 2
    assert message in said.text
    assert not depot.workspace.exists()


def test_a_refused_file_leaves_nothing_behind_and_stops_no_other(depot):
    depot.by_hand().write("empty.csv", b"")
    said = depot.command("run", depot.logs, "--direct", "--out", depot.out)
    assert said.status == 2
    assert "Refused empty.csv: it is empty" in said.text
    assert "empty.csv" in (depot.out / "report.html").read_text(encoding="utf-8")
    assert len(list((depot.workspace / "archive").iterdir())) == 4


def test_a_run_with_only_refused_files_leaves_the_workspace_as_it_was(depot):
    depot.by_hand().run()
    before = contents(depot.workspace)
    said = depot.command("run", depot.write("odd.csv", "Bus,When\n1,2024-01-01"), "--direct")
    assert (said.status, "fleetrel init" in said.text) == (2, True)
    result = depot.run(depot.logs / "odd.csv")
    assert (result.number, values(result, "failures"), result.report) == (None, [3], depot.out / "report.html")
    assert contents(depot.workspace) == before


def test_quotes_in_names_are_only_text(tmp_path):
    # Windows allows no double quote in a name.
    depot = Depot(tmp_path / ("it's [a] depot; --" if os.name == "nt" else 'it\'s [a] "depot"; --'))
    depot.write("x'); DROP TABLE files; --.csv", "vehicle_id,failed_at\n'); DROP TABLE runs; --,2024-01-01")
    assert values(depot.run(), "failures") == [1]
    assert depot.command("verify").status == 0
    assert "DROP TABLE runs" in depot.command("explain", "failures").text


def test_the_demo_never_mixes_with_real_data(depot):
    depot.by_hand().run()
    said = depot.command("demo", depot.root / "demo", "--direct")
    assert (said.status, "holds other data" in said.text) == (2, True)


def test_simulate_overwrites_no_real_log(depot):
    said = depot.by_hand().command("simulate", depot.logs)
    assert (said.status, "not from a simulation" in said.text) == (2, True)


def test_help_loads_no_heavy_library():
    code = "import sys, fleetrel.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "polars", "pandas", "duckdb", "prefect", "scipy", "pydantic"} & set(loaded)
