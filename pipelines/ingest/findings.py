"""Collects the findings of one sheet."""

import polars as pl

from pipelines.definitions.findings.collector import SCHEMA, Findings

SHEET_SCHEMA = pl.Schema(SCHEMA | {"column_name": pl.String})


class SheetFindings(Findings):
    """Findings with a `column_name`, which names the log's column where a row stays but loses a cell."""

    def __init__(self) -> None:
        super().__init__(SHEET_SCHEMA)

    def add(self, rows: pl.DataFrame, code: str, action: str, detail: str | pl.Expr) -> None:
        """One finding for each of the rows, about the whole of it."""
        if len(rows):
            super().add(rows.with_columns(column_name=None), code, action, detail)

    def add_emptied(self, rows: pl.DataFrame, code: str, column_name: str, detail: str | pl.Expr) -> None:
        """One finding for each of the rows, which count without their cell of this column."""
        if len(rows):
            super().add(rows.with_columns(column_name=pl.lit(column_name)), code, "adjusted", detail)

    def add_once(self, line: int | None, code: str, action: str, detail: str) -> None:
        """A finding about many rows of any vehicle, placed at the first of them."""
        self.add(pl.DataFrame({"line": [line], "vehicle_id": [None]}), code, action, detail)
