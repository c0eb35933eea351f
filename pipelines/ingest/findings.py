"""Findings about rows, gathered as rows of data."""

import polars as pl

SCHEMA = pl.Schema(
    {"code": pl.String, "action": pl.String, "line": pl.Int32, "vehicle_id": pl.String, "detail": pl.String}
)


class Findings:
    def __init__(self, schema: pl.Schema = SCHEMA) -> None:
        self._schema, self._parts = schema, [pl.DataFrame(schema=schema)]

    def add(self, rows: pl.DataFrame, code: str, action: str, detail: str | pl.Expr) -> None:
        """One finding for each of the rows, which have the schema's other columns."""
        if len(rows):
            detail = pl.lit(detail) if isinstance(detail, str) else detail
            found = rows.with_columns(code=pl.lit(code), action=pl.lit(action), detail=detail)
            self._parts.append(found.select(self._schema.names()).cast(self._schema))

    def frame(self) -> pl.DataFrame:
        return pl.concat(self._parts).sort("line", maintain_order=True)
