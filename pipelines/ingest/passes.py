"""A pass over a sheet, chunk by chunk, under one date order and one decimal mark."""

import polars as pl

from estimators.text import Text
from pipelines.definitions.logs import LOGS
from pipelines.ingest.cells import Typing
from pipelines.ingest.context import Context, Conventions
from pipelines.ingest.findings import SheetFindings
from pipelines.ingest.grid import Grid, cell_names, check_cell_lengths, frame_of, read_ahead
from pipelines.ingest.header import Binding, titles_above
from pipelines.ingest.mapping import mapped_text
from pipelines.ingest.not_data import not_data
from pipelines.ingest.orders import with_order_cells
from pipelines.ingest.parts import Gathering
from pipelines.ingest.periods import period_of_sheet
from pipelines.ingest.selection import Selection, report_unknown_choices
from pipelines.ingest.sense import checked
from pipelines.ingest.times import TimeForms

SKIPPED_IDS = pl.Schema({"line": pl.Int32, "id": pl.String})


class Pass:
    """Gathers the typed rows of each chunk in `rows`, with the counts and findings that account for the rest."""

    def __init__(self, binding: Binding, context: Context, conventions: Conventions, forms: TimeForms) -> None:
        self.binding, self.context, self.conventions = binding, context, conventions
        self.findings = SheetFindings()
        self.rows = Gathering(context.spill)
        self.skipped_ids: list[pl.DataFrame] = []
        # The vehicles' ids, in the order in which they were met.
        self.ids = pl.Series(dtype=pl.String)
        self.read = self.skipped = 0
        self._log, self._forms, self._selection = LOGS[binding.source.log], forms, Selection(binding)
        self._typing = Typing(binding, context, conventions, forms, self.findings)

    def take(self, chunk: pl.DataFrame) -> None:
        """Select, map, type and check one chunk."""
        check_cell_lengths(chunk)
        if chunk["c0"].null_count():
            cells = pl.col(cell_names(len(self.binding.header)))
            chunk = chunk.filter(pl.any_horizontal(pl.col("overflow"), cells.is_not_null()))
        self.read += len(chunk)
        text = mapped_text(chunk, self.binding, self.context, self._forms)
        if self.binding.source.lines == "sum":
            text = with_order_cells(text, self._log)
        others = [f"c{place}" for place in self.binding.unmapped()]
        if others and self._log.name in ("failures", "downtime", "usage"):
            # Two orders or trips that differ only in a column that is not mapped are still two.
            text = text.with_columns(other_cells=chunk.select(others).hash_rows())
        aside = not_data(chunk, text, self.binding, self.context, self.conventions)
        if self.binding.where or self.binding.unless:
            passes = self._selection.passes(chunk)
            self._skip(chunk.filter(~passes & ~aside), text.filter(~passes & ~aside))
            self.skipped += int((~passes).sum())
            chunk, text, aside = chunk.filter(passes), text.filter(passes), aside.filter(passes)
        if not self.context.is_format_1:
            self._selection.note_kept(chunk)
        if aside.any() or chunk["overflow"].any():
            text = self._records(text, aside, chunk["overflow"])
        self.rows.add(self._numbered(checked(self._typing.typed(text), self._log, self.context, self.findings)))

    def _skip(self, chunk: pl.DataFrame, text: pl.DataFrame) -> None:
        if self.context.is_format_1:
            return
        self._selection.note_skipped(chunk)
        if self._log.id_column in text.columns:
            self.skipped_ids.append(text.select("line", id=self._log.id_column).drop_nulls())

    def _records(self, text: pl.DataFrame, aside: pl.Series, overflow: pl.Series) -> pl.DataFrame:
        """The rows less those that are no records, and those with more cells than the header."""
        detail = Text("A totals row, a heading or a repeated header.")
        lines = text.filter(aside).unique("line", maintain_order=True).with_columns(vehicle_id=None)
        self.findings.add(lines, "not_data", "ignored", detail)
        detail = Text(
            "The row has more cells than the header's {count}. Put quotes around text that holds the separator.",
            count=len(self.binding.header),
        )
        self.findings.add(text.filter(overflow & ~aside), "bad_value", "rejected", detail)
        return text.filter(~aside & ~overflow)

    def _numbered(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows with `vehicle`, a place in `ids`, for their id. A run of rows with one id is looked up once."""
        runs = rows["vehicle_id"].rle().struct.unnest()
        ids = runs["value"].str.replace_all("\xa0", " ", literal=True)
        # A Mac may store "й" as two characters, and the vehicle is still the same.
        ids = ids if self.context.is_format_1 else ids.str.normalize("NFC")
        self.ids = self.ids.append(ids).unique(maintain_order=True)
        places = ids.cast(pl.Enum(self.ids)).to_physical().cast(pl.Int32).to_numpy()
        return rows.drop("vehicle_id").hstack([pl.Series("vehicle", places.repeat(runs["len"].to_numpy()))])

    def finish(self) -> list[str]:
        """Add the findings that speak of the whole sheet, and give its notes."""
        if self.context.is_format_1:
            return []
        report_unknown_choices(self._typing.unknown, self.binding, self.findings)
        return self._selection.report(self.findings) + [
            Text(
                'Formulas with no stored value in column "{title}": {count}. Open the workbook, and save it again.',
                title=title,
                count=count,
            )
            for title, count in self._typing.uncalculated.items()
        ]


def settled_pass(binding: Binding, sheet: Grid, context: Context) -> tuple[Pass, list[str]]:
    """The pass under the conventions that the whole sheet shows, and its notes. `sheet` is the grid before reshaping.

    It reads under those that the first chunk suggests, and again only if the rest says otherwise.
    """
    source, today, width = binding.source, context.now.date(), len(binding.header)
    forms = _time_forms(binding, sheet, context)

    def read_all(date_order: str, decimal: str, may_restart: bool) -> Pass:
        done = Pass(binding, context, Conventions(date_order, decimal), forms)
        for chunk in read_ahead(binding.grid.chunks(binding.line, width)):
            done.take(chunk)
            if may_restart:
                votes, may_restart = done.conventions, False
                leaning = source.date_order or votes.days.leaning(today), source.decimal or votes.decimals.leaning()
                if leaning != (date_order, decimal):
                    return read_all(*leaning, may_restart=False)
        if not done.rows.n_chunks:
            done.take(frame_of([], width))
        return done

    done = read_all(source.date_order or "dmy", source.decimal or ".", may_restart=True)
    votes = done.conventions
    date_order, date_note = (source.date_order, "") if source.date_order else votes.days.decide(today)
    decimal, decimal_note = (source.decimal, "") if source.decimal else votes.decimals.decide(sheet.separator)
    if (date_order, decimal) != (votes.date_order, votes.decimal):
        done = read_all(date_order, decimal, may_restart=False)
    return done, [note for note in (*sheet.notes, date_note, decimal_note, *done.finish()) if note]


def _time_forms(binding: Binding, sheet: Grid, context: Context) -> TimeForms:
    """A month alone can date usage or a reading. It is too coarse for a failure, where "Jan 25" is a day."""
    if context.is_format_1:
        return TimeForms(modern=False)
    if binding.source.log not in ("usage", "odometer") or binding.source.dates_across:
        return TimeForms(counts_from_1904=sheet.counts_from_1904)
    named = period_of_sheet(sheet.sheet, titles_above(sheet, binding.line), context.file_name, binding.source.year)
    return TimeForms(counts_from_1904=sheet.counts_from_1904, months=True, year=named.year)
