"""Which vehicles are really bad, rather than unlucky or hard-worked?"""

from typing import Any

from estimators.decisions.vehicles import FlaggingRule
from estimators.digits import fixed
from estimators.estimate import Estimate
from estimators.text import Text
from reports.blocks import Cell, Paragraph, Section, Table
from reports.charts.rows import RowChart
from reports.sections.context import Context, estimate_cell, number_cell, top_rows_note, without_empty_columns
from reports.wording import grouping_name

ROWS, DRAWN = 200, 15


def section(context: Context) -> Section:
    title, results = Text("Vehicles"), context.results
    ranked = results.vehicles.sort(
        "flagged", "rate_ratio", "failures", "usage", descending=True, nulls_last=True, maintain_order=True
    )
    if not len(ranked):
        return Section("vehicles", title, lacks=Text("No vehicle was observed in this period."))
    top, blocks = ranked.head(ROWS).to_dicts(), list[Any]()
    rule = results.detail(FlaggingRule)
    if rule is None or top[0]["rate_ratio"] is None:
        few = Text("Comparing vehicles needs their usage, five vehicles and five failures.")
        blocks.append(Paragraph(few, "lead"))
    else:
        said = Text(
            "Vehicles shown to fail over {ratio} times as often as their model at the same age: {count}. "
            "At most 5% of such flags are expected to be false.",
            ratio=float(rule.bad_ratio),
            count=int(ranked["flagged"].sum()),
        )
        note = Text("A short or unlucky record is drawn toward 1, so only steady evidence stands out.")
        rows = [(row["vehicle_id"], _ratio(row)) for row in top[:DRAWN] if row["rate_ratio"] is not None]
        axis = Text("Times the failures expected at its age")
        blocks += [Paragraph(said, "lead"), RowChart(Text("The highest rate ratios"), axis, rows, True, note=note)]
    attributes = [name for name in results.group_by if name in ranked.columns]
    columns = [Text("Vehicle"), *map(grouping_name, attributes), context.heading("usage"), Text("Failures")]
    columns += [Text("Expected"), Text("Rate ratio"), Text("Flagged"), Text("K_ti")]
    note_on_rows = top_rows_note(len(top), len(ranked), "vehicles.csv")
    table = Table(Text("Vehicle by vehicle"), columns, [_row(row, attributes) for row in top], note_on_rows)
    return Section("vehicles", title, [*blocks, without_empty_columns(table)])


def _ratio(row: dict[str, Any]) -> Estimate:
    return Estimate(row["rate_ratio"], row["lower"], row["upper"])


def _row(row: dict[str, Any], attributes: list[str]) -> list[Cell | str]:
    def cell(name: str, decimals: int) -> Cell | str:
        return "" if row[name] is None else Cell(fixed(row[name], decimals), order=row[name])

    return [
        row["vehicle_id"],
        *(str(row[name] or "") for name in attributes),
        "" if row["usage"] is None else number_cell(row["usage"]),
        cell("failures", 0),
        cell("expected", 1),
        "" if row["rate_ratio"] is None else estimate_cell(_ratio(row)),
        Text("yes") if row["flagged"] else "",
        cell("k_ti", 3),
    ]
