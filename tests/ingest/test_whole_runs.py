"""What the reader finds reaches a run's figures and doubts."""

import pytest

from tests.ingest.saving import workbook
from tests.support import values

SOURCES = """
    [[source]]
    log = "usage"
    files = "km*"
    dates_across = true
    columns = { vehicle_id = "Bus" }

    [[source]]
    log = "failures"
    files = "orders*"
    columns = { vehicle_id = "(sheet)", failed_at = "Date" }
    where = { Type = "Repair" }
    unless = { Type = "Wash" }"""
REPAIRS = [["Date", "Type", "Note"], ["2025-01-10", "Repair"], ["2025-02-10", "Wash"]]


@pytest.mark.slow
def test_one_cell_of_a_line_is_corrected_and_what_was_left_out_is_doubted(depot):
    depot.configure(SOURCES).write("km 2025.csv", "Bus,Jan,Feb\n1,1000,2000\n2,3000,4000")
    depot.write("orders.xlsx", workbook(**{"1": REPAIRS, "2": REPAIRS}))
    sound = depot.run()
    assert values(sound, "usage", "failures") == pytest.approx([10_000, 2])
    assert not sound.estimates["omega"].doubt

    depot.write("km late 2025.csv", "Bus,Feb\n1,2500")
    renamed = [["Day", "Type", "Note"], *REPAIRS[1:]]
    depot.write("orders.xlsx", workbook(**{"1": [*REPAIRS, ["2025-02-11", "Tow"]], "2": REPAIRS, "3": renamed}))
    doubted = depot.run()
    assert values(doubted, "usage", "failures") == pytest.approx([10_500, 2])
    assert set(doubted.estimates["omega"].doubt.split()) == {"unknown_category", "sheet_not_read"}
    assert not doubted.estimates["usage"].doubt
    assert depot.command("verify").status == 0
