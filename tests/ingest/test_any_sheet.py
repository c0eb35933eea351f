"""Whatever a sheet holds, it is read with every row accounted for, or refused with a message."""

import csv
import io
import random

import pytest

from pipelines.definitions.errors import InputError
from tests.ingest.saving import read, workbook

ODD_CELLS = [
    *["", "", "", "-", "Total", "Bus", "A", "B 2", "Jan", "2025", "1", "1.1", "0", "-5", "1,234", "2 h", "5 km", "€7"],
    *["2025-01-31", "31.02.2025", "1704067200", "45700", "8:30", "#REF!", "Cancelled", "up", "km", "^.*$", "٣", "1e99"],
]
SHEETS = {
    "orders": (
        ["Bus", "failed_at", "failure_id", "cost", "repair_hours", "Status"],
        ["A", "2025-01-13", "1", "10", "90 min", "Done"],
        {"log": "failures"},
    ),
    "lines": (
        ["Bus", "started_at", "downtime_id", "kind", "hours", "Status"],
        ["A", "2025-01-13", "1", "repair", "2", "Done"],
        {"log": "downtime", "lines": "sum", "where": {"Status": "Done"}, "unless": {"Status": "Cancelled"}},
    ),
    "months": (
        ["Bus", "Jan", "Feb", "Total"],
        ["A", "1", "2", "3"],
        {"log": "usage", "dates_across": True, "year": 2025},
    ),
    "days": (["Bus", "Month", "1", "31"], ["A", "Jan 2025", "up", "repair"], {"log": "status", "dates_across": True}),
    "headings": (
        ["Bus", "started_at", "usage", "unit"],
        ["Trip 1", "2025-01-13", "5", "km"],
        {"log": "usage", "columns": {"vehicle_id": "(heading)"}, "outline": "Bus"},
    ),
    "blanks": (["Bus", "since", "depot"], ["A", "2025-01-13", "North"], {"log": "assignments", "fill_down": "Bus"}),
}


def spoiled(layout, seed):
    """A sound sheet in which cells and rows were replaced at random, as a workbook or as text."""
    chance, (header, record, source) = random.Random(seed), SHEETS[layout]
    share = chance.choice([0.1, 0.3, 0.9])
    body = [[chance.choice(ODD_CELLS) if chance.random() < share else cell for cell in record] for _ in range(seed % 9)]
    for extra in chance.sample([header, ["Bus 7"], [], ["Total", "", "3"]], 2):
        body.insert(chance.randint(0, len(body)), extra)
    csv.writer(text := io.StringIO()).writerows([header, *body])
    content = workbook(Log=[header, *body]) if chance.random() < 0.3 else text.getvalue().encode()
    return content, {"columns": {"vehicle_id": "Bus"}, "max_rejected_share": 1} | source


@pytest.mark.slow
@pytest.mark.parametrize("layout", SHEETS)
def test_every_row_is_accounted_for(tmp_path, layout, seeds=range(40)):
    taken = 0
    for seed in seeds:
        content, source = spoiled(layout, seed)
        try:
            reading = read(tmp_path, content, **source)
        except InputError:
            continue
        taken += 1
        findings = reading.findings["code"], reading.findings["action"]
        aside = sum(
            code in ("not_data", "duplicate") or action == "rejected" for code, action in zip(*findings, strict=True)
        )
        explained = len(reading.rows) + reading.skipped + reading.replaced + aside
        # With dates across, a totals row has one finding for all its cells.
        assert explained == reading.read or (
            explained < reading.read and "not_data" in findings[0] and source.get("dates_across")
        ), seed
    assert taken > len(seeds) / 3
