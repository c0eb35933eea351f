import csv
import io
import re
from datetime import datetime

import openpyxl
import polars as pl
import pytest
from python_calamine import CalamineWorkbook

from estimators.results import Results, RunFacts
from reports.workbook import workbook_bytes

HOSTILE = ["=1+1", "+1", "-x", "@SUM(A1)", "<script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "{first}"]


def hostile_depot(depot):
    rows = [
        ("vehicles", ["vehicle_id", "model", "=note"], [(text, text, text) for text in HOSTILE]),
        (
            "odometer",
            ["vehicle_id", "read_at", "odometer"],
            [(t, f"2024-01-{d}", 100 * d if d != 14 else 0) for t in HOSTILE for d in range(10, 20)],
        ),
        (
            "failures",
            ["vehicle_id", "failed_at", "subsystem", "cost"],
            [(t, f"2024-01-{d}", t, t) for t in HOSTILE for d in (11, 13, 17)],
        ),
    ]
    for name, header, body in rows:
        csv.writer(text := io.StringIO()).writerows([header, *body])
        depot.write(f"<b>{name}.csv", text.getvalue())
    return depot.configure(f"[fleet]\nname = '{HOSTILE[4]}'")


def test_text_stays_text_in_every_output(depot):
    page = hostile_depot(depot).run(report=True).report.read_text(encoding="utf-8")
    assert not any(
        text in page + (depot.workspace / "index.html").read_text(encoding="utf-8")
        for text in ("<script>alert", "<img", "<b>v")
    )
    assert "&lt;script&gt;alert(1)" in page
    header, *rows = csv.reader((depot.out / "vehicles.csv").read_text(encoding="utf-8").splitlines())
    assert "'=note" in header
    assert {row[0] for row in rows} == {"'" + text for text in HOSTILE[:4]} | set(HOSTILE[4:])
    book = openpyxl.load_workbook(depot.out / "results.xlsx")
    assert {cell.value for cell in book["vehicles"]["A"][1:]} == set(HOSTILE)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_the_workbook_holds_the_tables_with_real_numbers_and_dates(depot):
    result = depot.by_hand().run(report=True)
    book = openpyxl.load_workbook(depot.out / "results.xlsx")
    for name in ("estimates", "curves", "findings"):
        frame = getattr(result, name).to_polars()
        # A workbook keeps 16 digits.
        rows = [tuple(float(f"{x:.16g}") if isinstance(x, float) else x for x in row) for row in frame.rows()]
        assert list(book[name].values) == [tuple(frame.columns), *rows]
    first = dict(zip(*list(book["vehicles"].values)[:2], strict=True))
    assert [first[name] for name in ("vehicle_id", "usage", "flagged", "in_service")] == [
        "007",
        3000,
        False,
        datetime(2020, 1, 1),
    ]


@pytest.mark.parametrize(
    "text", ["a & b < c", " spaced ", "bell\x07", "_x0041_", "two\nlines", "<r>rich</r>", "Київ 🚌"]
)
def test_any_text_survives_the_workbook(text):
    content = workbook_bytes({"table": pl.DataFrame({"text": [text]})}, Results(), RunFacts())
    assert CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python() == [["text"], [text]]


def test_a_section_without_data_is_one_line_that_names_the_log(depot):
    page = depot.by_hand("odometer.csv").run(report=True).report.read_text(encoding="utf-8")
    assert re.search('id="availability">.*<dd class="lacks">.*A downtime log would fill this section.</dd>', page)
    assert '<a href="#availability"' not in page
    assert "Their usage: 5,000 km." in page


def test_long_curves_are_thinned_and_keep_their_last_step(demo):
    curve = pl.read_csv(demo.out / "curves.csv").filter(curve="mcf", group_by="fleet")
    failures = pl.read_csv(demo.logs / "failures.csv").filter(cause="technical")
    assert len(curve) == 2000
    assert curve["x"][-1] == failures["odometer"].max()


@pytest.mark.slow
def test_many_vehicles_and_groups_keep_the_page_small(depot):
    depot.write(
        "vehicles.csv", "\n".join(["vehicle_id,model,depot", *(f"{n},m{n % 70},d{n % 500}" for n in range(10_000))])
    )
    rows = (f"{n},{age},{event}" for n in range(10_000) for age, event in ((n % 997 + 1, "failure"), (1000, "end")))
    depot.write("events.csv", "\n".join(["vehicle_id,age,event", *rows]))
    report = depot.run(report=True).report
    assert report.stat().st_size < 5_000_000
    assert "These are 200 of 10,000 rows. All of them are in vehicles.csv." in report.read_text(encoding="utf-8")


def test_a_cell_is_cut_to_the_length_that_excel_counts():
    content = workbook_bytes({"table": pl.DataFrame({"text": ["🚌" * 20_000]})}, Results(), RunFacts())
    assert CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()[1] == ["🚌" * 16_383]


def test_a_shortened_sheet_says_so_and_keeps_each_curve_s_ends():
    curves = pl.DataFrame({"curve": "mcf", "group_by": "model", "group": ["A"] * 500 + ["B"] * 3, "x": range(503)})
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"curves": curves}, Results(), RunFacts())))
    kept = [row[3] for row in book["curves"].values][1:]
    assert {0, 499, 500, 501, 502} <= set(kept)
    assert list(book["shortened"].values)[1] == ("curves", len(kept), 503, "curves.csv")
