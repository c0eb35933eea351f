"""Findings about rows, gathered as rows of data."""

from string import Formatter

import polars as pl

from estimators.text import Text

SCHEMA = pl.Schema(
    {"code": pl.String, "action": pl.String, "line": pl.Int32, "vehicle_id": pl.String, "detail": pl.String}
)


def worded(sentence: Text, /, **values: pl.Expr) -> pl.Expr:
    """A finding's detail, with each `{name}` of the sentence filled in from a column.

    Details are stored in English. The report translates one by recognizing its sentence, so build each from a `Text`.
    """
    parts = []
    for words, name, _, _ in Formatter().parse(sentence.template):
        parts.append(pl.lit(words))
        if name:
            parts.append(values[name].cast(pl.String).fill_null(""))
    return pl.concat_str(parts)


class Findings:
    """Collects findings, a frame of rows at a time."""

    def __init__(self, schema: pl.Schema = SCHEMA) -> None:
        self._schema = schema
        self._parts: list[pl.DataFrame] = []

    def add(self, rows: pl.DataFrame, code: str, action: str, detail: str | pl.Expr) -> None:
        """One finding for each of the rows, which have the schema's other columns."""
        if len(rows):
            detail = pl.lit(str(detail)) if isinstance(detail, str) else detail
            found = rows.with_columns(code=pl.lit(code), action=pl.lit(action), detail=detail)
            self._parts.append(found.select(self._schema.names()).cast(self._schema))

    def frame(self) -> pl.DataFrame:
        """All that were added, in order of line."""
        if not self._parts:
            return self._schema.to_frame()
        return pl.concat(self._parts).sort("line", maintain_order=True)
