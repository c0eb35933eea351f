import random
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import ROOT, Depot, findings, values

HEADER = "failure_id,vehicle_id,failed_at,cost\n"
FIGURES = ("estimates.csv", "curves.csv", "vehicles.csv")


def test_overlapping_exports_count_once_and_a_later_row_wins(depot):
    depot.write("week1.csv", HEADER + "a,1,2024-01-02,10\nb,1,2024-01-05,20")
    depot.write("week2.csv", HEADER + "a,1,2024-01-02,10\nb,1,2024-01-06,25\nc,1,2024-01-09,40")
    result = depot.run()
    assert values(result, "failures", "cost") == [3, 75]
    assert [row for row in findings(result, "code", "file", "line") if row[1]] == [("replaced", "week1.csv", 3)]


def test_inside_one_file_the_last_row_of_an_id_wins(depot):
    depot.write("f.csv", HEADER + "a,1,2024-01-02,10\na,1,2024-01-02,15\nNULL,1,2024-01-03,1\nNULL,1,2024-01-04,2")
    assert values(depot.run(), "failures", "cost") == [3, 18]


def test_loading_again_changes_nothing(depot):
    depot.by_hand().run()
    before = depot.tables()
    assert "0 loaded, 4 already known" in depot.command("run", depot.logs, "--direct", "--out", depot.out).text
    assert depot.tables() == before


def test_a_snapshot_drops_deleted_rows(depot):
    depot.configure('[[source]]\nlog = "failures"\nfiles = "all_*.csv"\nmode = "snapshot"')
    depot.write("all_1.csv", HEADER + "a,1,2024-01-02,10\nb,1,2024-01-05,20")
    depot.run()
    depot.write("all_2.csv", HEADER + "b,1,2024-01-05,20")
    assert values(depot.run(), "failures", "cost") == [1, 20]


def test_a_changed_mapping_rereads_the_archived_file(depot):
    source = '[[source]]\nlog = "failures"\nfiles = "f.csv"\ncolumns.cost = "{}"'
    export = depot.write("f.csv", "vehicle_id,failed_at,net,gross\n1,2024-01-02,100,120")
    assert values(depot.configure(source.format("net")).run(), "cost") == [100]
    export.unlink()
    depot.configure(source.format("gross")).by_hand("vehicles.csv")
    assert values(depot.run(), "cost") == [120]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    depot = Depot(tmp_path_factory.mktemp("whole"))
    depot.run(ROOT / "data" / "depot")
    return depot.tables(FIGURES)


@pytest.mark.slow
@settings(max_examples=4)
@given(st.integers(0, 1000), st.integers(1, 3))
def test_row_order_and_the_split_into_files_change_no_estimate(whole, seed, parts):
    shuffler = random.Random(seed)
    with tempfile.TemporaryDirectory() as folder:
        depot = Depot(Path(folder))
        for path in (ROOT / "data" / "depot").glob("*.csv"):
            header, *rows = path.read_text(encoding="utf-8").splitlines()
            shuffler.shuffle(rows)
            files = [[header] for _ in range(parts)]
            for row in rows:
                # Rows of one key stay together: in a later file, one would rightly be taken for a correction.
                files[random.Random(f"{seed}{row.split(',')[:2]}").randrange(parts)].append(row)
            for part, file in enumerate(files):
                depot.write(f"{shuffler.random()}{part}.csv", "\n".join(file))
        depot.run()
        assert depot.tables(FIGURES) == whole
