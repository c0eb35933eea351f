"""Each clause of the rules by which a new version of a file withdraws rows."""

from datetime import date, timedelta

import pytest

pytestmark = pytest.mark.slow

HEADER = "vehicle_id,failed_at,description"
ORDERS = "failure_id,vehicle_id,failed_at,description,Status"
SOURCE = '[[source]]\nlog = "failures"\nfiles = "f*.csv"\n'
CANCELLING = SOURCE + 'unless = { Status = ["Cancelled"] }\n'


def row(day, text=None, vehicle=None):
    return f"{vehicle or f'V{day % 3}'},{date(2024, 1, 1) + timedelta(day)},{text or f'{day:03}'}"


def rows(days):
    return [row(day) for day in days]


def texts(days):
    return [f"{day:03}" for day in sorted(days)]


def test_an_edited_file_withdraws_what_was_deleted_or_reworded_and_history_keeps_it(shelf):
    shelf.put("f.csv", HEADER, rows(range(12)))
    shelf.put("f.csv", HEADER, [row(0, "new"), row(1, vehicle="V0"), *rows([2, 3, 4, 6, 7, 8, 9, 10, 11])])
    assert shelf.column() == [*texts({*range(1, 12)} - {5}), "new"]
    assert shelf.codes("line") == [("withdrawn", 2), ("withdrawn", 3), ("withdrawn", 7)]
    assert shelf.column(step=1) == texts(range(12))
    assert sorted(shelf.sql("FROM failures")["description"]) == shelf.column()


def test_a_file_whose_every_row_was_reworded_is_still_a_new_version(shelf):
    shelf.put("f.csv", HEADER, rows(range(8))).put("f.csv", HEADER, [row(day, "x") for day in range(8)])
    assert shelf.column() == ["x"] * 8


@pytest.mark.parametrize(
    ("name", "days"),
    [("other.csv", [0, 1, 2, 4, 5, 6, 7]), ("f.csv", [0, 2, 7])],
    ids=["another name", "under half repeated"],
)
def test_what_is_no_new_version_withdraws_nothing(shelf, name, days):
    shelf.put("f.csv", HEADER, rows(range(8))).put(name, HEADER, rows(days))
    assert (shelf.column(), shelf.codes()) == (texts(range(8)), [])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([0, 9, *range(60, 90)], [0, 9, *range(61, 91)]),
        (range(30), [0, 4, *range(10, 40)]),
        ([0, 9, 20, *range(60, 90)], [0, 20, *range(60, 90)]),
    ],
    ids=["before a gap", "among rows that left", "one of them closed"],
)
def test_stragglers_do_not_stretch_the_dates(shelf, first, second):
    shelf.put("f.csv", HEADER, rows(first)).put("f.csv", HEADER, rows(day for day in second if day != 25))
    assert shelf.column() == texts({*first, *second} - {25})


def test_an_open_order_just_before_the_window_does_not_stretch_the_dates(shelf):
    def export(days):
        return [f"{row(day)},{'' if day == 0 else 2}" for day in days]

    header = f"{HEADER},repair_hours"
    shelf.put("f.csv", header, export(range(20))).put("f.csv", header, export([0, *range(2, 21)]))
    assert shelf.column() == texts(range(21))


def test_rows_of_an_absent_vehicle_or_after_the_end_stay_and_are_named(shelf):
    shelf.put("f.csv", HEADER, [*rows(range(10)), row(4, "lone", "W")]).put("f.csv", HEADER, rows(range(9)))
    assert shelf.column() == [*texts(range(10)), "lone"]
    assert shelf.codes("line") == [("not_repeated", 11), ("not_repeated", 12)]


def test_a_row_that_was_spoilt_is_not_lost_and_one_that_was_mended_is_not_reported(shelf):
    shelf.put("f.csv", HEADER, rows(range(10)))
    shelf.put("f.csv", HEADER, ["V1,soon,004" if day == 4 else row(day) for day in range(10)])
    assert (shelf.column(), shelf.codes()) == (texts(range(10)), ["bad_value", "not_repeated"])
    shelf.put("f.csv", HEADER, rows(range(11)))
    assert (shelf.column(), shelf.codes()) == (texts(range(11)), [])


@pytest.mark.parametrize(("size", "lost", "held"), [(20, 3, False), (20, 4, True), (50, 5, False), (50, 6, True)])
def test_the_guard_holds_beyond_a_tenth_and_three_rows(shelf, size, lost, held):
    left = [day for day in range(size) if not 10 <= day < 10 + lost]
    shelf.put("f.csv", HEADER, rows(range(size))).put("f.csv", HEADER, rows(left))
    assert shelf.column() == texts(range(size) if held else left)
    assert shelf.codes().count("export_shrank") == held


def test_the_doubt_goes_when_the_rows_come_back_or_the_deletion_is_confirmed(shelf):
    filtered = [*range(5), *range(11, 40)]
    shelf.configure(SOURCE).put("f.csv", HEADER, rows(range(20))).put("f.csv", HEADER, rows(filtered))
    assert "export_shrank" in shelf.codes(), "the new rows must not hide the loss"
    shelf.configure(SOURCE + 'withdraw = "always"').load()
    assert (shelf.column(), set(shelf.codes())) == (texts(filtered), {"withdrawn"})
    shelf.configure(SOURCE).put("f.csv", HEADER, rows({*range(41)} - {7}))
    assert (shelf.column(), shelf.codes()) == (texts({*range(41)} - {7}), ["withdrawn"])


def test_a_key_turns_it_off(shelf):
    shelf.configure(SOURCE + "withdraw = false").put("f.csv", HEADER, rows(range(8)))
    assert shelf.put("f.csv", HEADER, rows([0, 1, 2, 4, 5, 6, 7])).column() == texts(range(8))


def test_the_register_never_loses_a_vehicle(shelf):
    shelf.put("v.csv", "vehicle_id,model", ["1,A", "2,A", "3,A"]).put("v.csv", "vehicle_id,model", ["1,A", "3,A"])
    assert shelf.column("vehicle_id", "vehicles") == ["1", "2", "3"]


@pytest.mark.parametrize("together", [True, False])
def test_numbered_names_go_in_the_order_of_their_numbers(shelf, together):
    for name in ("f (10).csv", "f.csv", "f (2).csv"):
        path = shelf.write(f"in/{name}", HEADER, [*rows([0, 1, 2, 4]), row(3, name)])
        if not together:
            shelf.load(path)
    shelf.load(path.parent)
    assert shelf.column() == [*texts([0, 1, 2, 4]), "f (10).csv"]
    shelf.put("in/f.csv", HEADER, [*rows([0, 1, 2, 4]), row(3, "fresh")])
    assert shelf.column()[-1] == "fresh", "a name that is used again starts the numbering anew"


def test_content_that_changes_back_is_in_force_again_unless_retracted(shelf):
    for days in (range(8), [0, 1, 2, 4, 5, 6, 7], range(8)):
        assert shelf.put("f.csv", HEADER, rows(days)).column() == texts(days)
    shelf.retract("f.csv")
    assert "stays so" in shelf.load(shelf.write("f.csv", HEADER, rows([0, 1, 2, 4, 5, 6, 7]))).notices[0]
    assert shelf.column() == []


def test_an_old_copy_that_still_lies_in_the_inbox_does_not_undo_a_correction(shelf):
    shelf.put("inbox/f.csv", HEADER, rows(range(8))).put("mended/f.csv", HEADER, rows([0, 1, 2, 4, 5, 6, 7]))
    assert shelf.load(shelf.root / "inbox").unchanged == ["f.csv"]
    assert "003" not in shelf.column()


def test_a_skipped_row_withdraws_its_id_from_the_same_source_only(shelf):
    shelf.configure(CANCELLING).put("f1.csv", ORDERS, [f"{n},{row(n)},Open" for n in range(3)])
    shelf.put("tyres.csv", ORDERS, [f"7,{row(7)},Open"])
    later = [f"{n},{row(n)},Cancelled" for n in (0, 1, 7)]
    shelf.put("f2.csv", ORDERS, [*later, f"1,{row(1)},Done"])
    assert (shelf.column(), shelf.codes("file", "line")) == (texts([1, 2, 7]), [("withdrawn", "f1.csv", 2)])
    assert shelf.put("f3.csv", ORDERS, [f"0,{row(0)},Reopened"]).column() == texts([0, 1, 2, 7])


def test_a_cancellation_reaches_an_earlier_download_that_is_loaded_late(shelf):
    shelf.configure(CANCELLING).put("f (2).csv", ORDERS, [f"0,{row(0)},Cancelled", f"1,{row(1)},Done"])
    assert shelf.put("f (1).csv", ORDERS, [f"0,{row(0)},Open"]).column() == texts([1])


def test_hours_never_replace_or_withdraw_kilometres(shelf):
    header = "vehicle_id,read_at,odometer,unit"
    both = [f"1,2024-01-0{day},{day * step},{unit}" for day in (1, 2, 3) for step, unit in ((100, "km"), (2, "h"))]
    shelf.put("m.csv", header, both).put("m.csv", header, both[1::2])
    assert shelf.column("odometer", "odometer") == [2, 4, 6, 100, 200, 300]


def test_credits_replace_no_failure_and_count_once(shelf):
    header, credit = "failure_id,vehicle_id,failed_at,cost", "a,1,2024-01-09,-20"
    shelf.put("1.csv", header, ["a,1,2024-01-02,100"]).put("2.csv", header, [credit])
    assert shelf.put("3.csv", header, [credit, "a,1,2024-01-20,-5"]).column("cost") == [-20, -5, 100]


def test_one_cell_of_a_sheet_with_dates_across_is_corrected_alone(shelf):
    shelf.configure('[[source]]\nlog = "usage"\nfiles = "*"\ndates_across = true')
    shelf.put("a.csv", "vehicle_id,2024-01,2024-02,2024-03", ["1,10,20,30"])
    assert shelf.put("b.csv", "vehicle_id,2024-03,2024-04", ["1,35,40"]).column("usage", "usage") == [10, 20, 35, 40]


def test_a_name_that_no_source_matches_is_given_as_the_cause(shelf):
    shelf.configure(SOURCE + 'columns = { vehicle_id = "Bus", failed_at = "When" }')
    (refusal,) = shelf.load(shelf.write("export.csv", "Bus,When", ["1,2024-01-02"])).refused
    assert refusal.startswith('export.csv: its name matches the `files` of no source ("f*.csv").')
    assert "fleetrel init --add" in refusal


def test_an_earlier_version_with_the_old_headers_refuses_nothing(shelf):
    shelf.configure(SOURCE + 'columns.vehicle_id = "Bus"').put("f.csv", "Bus,failed_at,description", rows(range(4)))
    shelf.configure(SOURCE + 'columns.vehicle_id = "Unit"').put("f.csv", "Unit,failed_at,description", rows(range(5)))
    assert shelf.column() == texts(range(5))
