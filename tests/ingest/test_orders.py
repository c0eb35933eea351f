"""Orders of several lines, credits, cancelled orders, and values that a mapping never saw."""

import pytest

from tests.ingest.saving import found, read, read_all, rows, workbook

LINES = """
    failure_id,vehicle_id,failed_at,restored_at,description,cause,labor_hours,cost
    1,A,2025-01-01 08:00,2025-01-01 12:00,Oil,planned,1,30
    1,A,2025-01-01 07:00,2025-01-01 10:00,Brakes,technical,2,300
    1,,,,Brakes,,,180
    1,A,2025-01-09,,,,,-10
    2,B,2025-01-02,,Door,,,
    ,B,2025-01-03,,Lamp,,,4"""


def orders(*lines, header="failure_id,vehicle_id,failed_at,restored_at,description,cost"):
    """Five orders, each with these lines after its id."""
    return "\n".join([header, *(f"{order},{line}" for order in range(5) for line in lines)])


def codes(reading):
    return set(reading.findings["code"]) - {"replaced", "duplicate"}


def test_lines_add_up(tmp_path):
    reading = read(tmp_path, LINES, log="failures", lines="sum")
    assert rows(reading, "failed_at", "restored_at", "description", "cause", "labor_hours", "cost", "is_open") == [
        ("A", "2025-01-01 07:00", "2025-01-01 12:00", "Oil; Brakes", "technical", 3, 500, False),
        ("B", "2025-01-02", None, "Door", None, None, None, True),
        ("B", "2025-01-03", None, "Lamp", None, None, 4, True),
    ]
    assert (reading.read, reading.replaced, found(reading)) == (6, 3, [])


def test_summed_downtime_runs_from_the_first_start_to_the_last_end(tmp_path):
    text = "downtime_id,vehicle_id,started_at,kind,hours\n1,A,2025-01-01 08:00,repair,3\n1,A,2025-01-01 09:00,repair,4"
    assert rows(read(tmp_path, text, log="downtime", lines="sum"), "started_at", "hours") == [
        ("A", "2025-01-01 08:00", 5)
    ]


@pytest.mark.parametrize(
    ("lines", "unset", "summed"),
    [
        (("A,2025-01-01,2025-01-02,Pads,300", "A,2025-01-01,2025-01-02,Fluid,20"), {"order_lines"}, set()),
        (("A,2025-01-01,2025-01-02,Pads,300", "A,2025-01-01,2025-01-02,Fluid,300"), set(), {"order_lines"}),
        (("A,2025-01-01,2025-01-03,Pads,", "A,2025-01-01,2025-01-02,Fluid,"), {"order_line_times"}, set()),
        (("A,2025-01-01,,Pads,100", "A,2025-01-01,2025-01-02,Pads,300"), set(), set()),
        (("A,2025-01-01,,Pads,", "B,2025-02-01,,Door,"), {"id_reused"}, set()),
    ],
    ids=["lines", "the total on each line", "times", "a correction", "numbers that start again"],
)
def test_lines_that_would_be_lost_or_doubled_are_doubted(tmp_path, lines, unset, summed):
    text = orders(*lines)
    assert codes(read(tmp_path, text)) == unset
    assert codes(read(tmp_path, text, log="failures", lines="sum")) == summed
    assert codes(read(tmp_path, text, log="failures", lines="last")) == set()


def test_a_credit_replaces_no_failure(tmp_path):
    text = """
        failure_id,vehicle_id,failed_at,description,cost
        1,A,2025-01-01,,500
        1,A,2025-01-05,,-200
        2,A,2025-01-06,Door,-5"""
    reading = read(tmp_path, text)
    assert (rows(reading, "cost", "is_credit"), found(reading)) == (
        [("A", 500, False), ("A", -200, True), ("A", -5, False)],
        [],
    )


def test_skipped_ids_are_those_that_no_sheet_keeps(tmp_path):
    header = ["failure_id", "vehicle_id", "failed_at", "Status"]
    content = workbook(
        May=[header, [1, "A", "2025-05-01", "CANCELLED"], [2, "A", "2025-05-02", "Cancelled"]],
        June=[header, [2, "A", "2025-06-02", "Never seen"]],
    )
    may, june = read_all(tmp_path, content, log="failures", unless={"Status": "Cancelled"})
    assert (may.skipped, may.skipped_ids.rows(), len(june.rows), found(june)) == (2, [(2, "1")], 1, [])


@pytest.mark.parametrize(("title", "cell"), [("Status", "Cancelled"), ("Стан", "Скасовано"), ("Void", "yes")])
def test_a_cancelled_order_that_counts_is_doubted(tmp_path, title, cell):
    text = f"vehicle_id,failed_at,{title},Note\nA,2025-01-01,no,Trip cancelled\nA,2025-01-02,{cell},"
    assert found(read(tmp_path, text)) == [("cancelled_order", 3)]
    assert found(read(tmp_path, text, log="failures", where={title: ["no", cell]})) == []


def test_a_category_in_neither_list_is_never_lost_silently(tmp_path):
    text = "vehicle_id,failed_at,Type\nA,2025-01-01,Repair\nA,2025-01-02,Wash\nA,2025-01-03,Road call\nTotal,,"
    reading = read(tmp_path, text, log="failures", where={"Type": "Repair"}, unless={"Type": "Wash"})
    assert found(reading) == [("unknown_category", 4)]
    assert '"Road call"' in reading.findings["detail"][0]
    plain = read(tmp_path, text, log="failures", where={"Type": "Repair"})
    assert (found(plain), plain.notes) == ([], ['`where` left out the rows whose "Type" is "Wash", "Road call".'])


def test_a_status_that_values_does_not_map_is_doubted(tmp_path):
    text = "vehicle_id,changed_at,status\nA,2025-01-01,up\nA,2025-01-02,Body shop\nA,2025-01-03,up"
    assert found(read(tmp_path, text)) == [("bad_value", 3), ("unknown_category", 3)]


def test_one_price_for_the_left_and_the_right_part_is_no_repeated_total(tmp_path):
    lines = [f"{order},A,2025-01-0{order},pad,{side},40" for order in (1, 2, 3) for side in "LR"]
    text = "\n".join(["failure_id,vehicle_id,failed_at,component,position,cost", *lines])
    reading = read(tmp_path, text, log="failures", lines="sum")
    assert (reading.rows["cost"].to_list(), "order_lines" in codes(reading)) == ([80, 80, 80], False)
