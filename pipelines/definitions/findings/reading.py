"""The findings that are made while a file is read."""

from estimators.doubts import Basis
from estimators.text import Text
from pipelines.definitions.findings.kind import FindingKind

KINDS = (
    FindingKind("missing_value", Text("A required cell is empty"), loses_row=True),
    # Only a rejected row is lost. An adjusted one lacks the one cell that its `column_name` names.
    FindingKind("bad_value", Text("A cell cannot be read"), loses_row=True),
    FindingKind("not_data", Text("A totals row, a heading, or a repeated header")),
    FindingKind("future_date", Text("A date in the future"), loses_row=True),
    FindingKind("duplicate", Text("An equal row in the same file")),
    FindingKind("negative_duration", Text("It ends before it starts"), loses_row=True),
    FindingKind(
        "unknown_category",
        Text("A status or category that the mapping does not know"),
        fix=Text("Add the value to the source in fleetrel.toml, under the key that the detail names."),
    ),
    FindingKind(
        "sheet_not_read",
        Text("A sheet like the others was not read"),
        fix=Text("Give it the header of the others, and a name that the source's `sheet` takes, or else hide it."),
    ),
    FindingKind(
        "cancelled_order",
        Text("Rows that are marked as cancelled were counted"),
        fix=Text("List that value under `unless` for the source in fleetrel.toml, or under `where` if the rows count."),
    ),
    FindingKind(
        "order_lines",
        Text("The costs or labor of an order's lines may be lost or counted twice"),
        fix=Text('Set lines = "sum" for the source if the lines add up, or lines = "last" if the last one holds all.'),
        questions=(Basis.COST, Basis.LABOR),
    ),
    FindingKind(
        "order_line_times",
        Text("The lines of an order have different times, and only the last was kept"),
        fix=Text('Set lines = "sum" for the source if the lines add up, or lines = "last" if the last one holds all.'),
        questions=(Basis.DURATIONS, Basis.STATES),
    ),
    FindingKind(
        "parts_merged",
        Text("Only the first part of an order was kept"),
        fix=Text("Give each line its own id, and set [estimate] merge_within_hours in place of lines."),
        metrics=("life.*", "spares.*"),
    ),
    FindingKind(
        "id_reused",
        Text("Different records share one id"),
        fix=Text(
            "Map the id to a column that is unique, or to several columns together. "
            'If the later rows do correct the earlier ones, set lines = "last" for the source.'
        ),
    ),
)
