"""A file that comes again with its times or its ids written otherwise must not double its rows."""

import pytest

from tests.warehouse.support import Shelf

HEADER = "vehicle_id,failed_at,description"


def orders(time, ids=("T1", "T2")):
    return [f"{ids[n % 2]},2024-03-{n:02}{time},job {n}" for n in range(1, 13)]


@pytest.mark.parametrize("zone", ["UTC", "Europe/Kyiv"])
@pytest.mark.parametrize(("before", "after"), [("", " 01:30"), (" 23:30", ""), (" 08:30:17", " 08:30")])
def test_an_export_with_finer_or_coarser_times_is_a_new_version(tmp_path, zone, before, after):
    shelf = Shelf(tmp_path, f'[fleet]\ntimezone = "{zone}"').put("orders.csv", HEADER, orders(before))
    assert len(shelf.put("orders.csv", HEADER, orders(after)).column()) == 12
    assert shelf.codes() == ["withdrawn"] * 12


def test_other_times_of_the_same_days_are_other_rows(tmp_path):
    shelf = Shelf(tmp_path).put("orders.csv", HEADER, orders(" 08:00")).put("orders.csv", HEADER, orders(" 16:00"))
    assert len(shelf.column()) == 24


@pytest.mark.parametrize(("before", "rows"), [(("t-1", "T2"), 12), (("t-1", "Т02"), 12), (("T3", "T2"), 18)])
def test_only_a_mended_spelling_takes_the_old_one_with_it(tmp_path, before, rows):
    shelf = Shelf(tmp_path).put("orders.csv", HEADER, orders("", before)).put("orders.csv", HEADER, orders(""))
    assert len(shelf.column()) == rows
