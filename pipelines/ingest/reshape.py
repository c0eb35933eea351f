"""Turns a sheet that is laid out for the eye into one with a record in each row. The cells stay text."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS, plain_name
from pipelines.definitions.sources import FILE, HEADING, OUTSIDE_COLUMNS, SHEET, TITLE, Source
from pipelines.ingest.across import melted
from pipelines.ingest.context import Context
from pipelines.ingest.grid import Grid, Row, cell_names, extraction, folded, frame_of
from pipelines.ingest.header import CELL, DATE, legend_rows, place_of, titles_above
from pipelines.ingest.periods import TOTAL_WORDS, file_stem
from pipelines.ingest.times import looks_dated
from pipelines.ingest.units import unit_in_header

# Rows of one kind begin alike. So many characters tell a heading from a record that has lost its date.
SHAPE_LENGTH = 12


def reshaped(grid: Grid, header: Row, source: Source, context: Context) -> tuple[Grid, Row]:
    """The sheet after the source's reshaping keys, and its header. The columns that are made come last.

    Its chunks also have the flag `not_data` for headings and summary rows, and `sheet_column` with `dates_across`.
    """
    line, titles = header
    named = {title for titles in source.columns.values() for title in titles} | {*source.where, *source.unless}
    outside = [title for title in OUTSIDE_COLUMNS if title in named]
    legend = legend_rows(grid, line) if LOGS[source.log].time and not context.is_format_1 else []
    if not (outside or source.fill_down or source.outline or source.dates_across):
        return replace(grid, legend=legend), header

    table = pl.concat([frame_of([], len(titles)), *grid.chunks(line, len(titles))], how="diagonal")
    table = table.filter(pl.any_horizontal(pl.col(cell_names(len(titles))).is_not_null()))
    above = titles_above(grid, line)
    is_legend = pl.col("line").is_in([number for number, _ in legend])
    is_heading = _headings(table, header, source) & ~is_legend if HEADING in outside else pl.lit(False)
    is_summary = _outline_summaries(f"c{place_of(source.outline, header)}") if source.outline else pl.lit(False)
    made = {
        HEADING: pl.when(is_heading).then(_heading_text(header, source)).forward_fill(),
        TITLE: pl.lit(_title(above, source, TITLE), pl.String),
        SHEET: pl.lit(grid.sheet and grid.sheet.strip(), pl.String),
        FILE: pl.lit(file_stem(context.file_name) or None, pl.String),
    }
    # Where the header comes again under each heading, the first heading stands above it.
    made[HEADING] = made[HEADING].fill_null(pl.lit(_title(above[::-1], source, HEADING), pl.String))
    if SHEET in outside and grid.sheet is None:
        raise InputError(f'it has no sheets, and its source names "{SHEET}". For the name of the file, use "{FILE}".')
    table = table.with_columns(
        *(made[title].alias(f"c{len(titles) + index}") for index, title in enumerate(outside)),
        not_data=is_heading | is_summary | is_legend,
    )
    header = (line, [*titles, *outside])
    table = _filled_down(table, header, source)
    if source.dates_across:
        table, kept = melted(table, grid, header, source, context)
        header = (line, [*kept, DATE, CELL])
        # The cells' unit stands in the dated titles or above them. It is passed on as if it stood below the header.
        dated = [title for title in titles if title not in kept]
        captions = (re.sub(r"\d{1,2}\b|20\d\d", "", text) for text in (*dated[:1], *above, grid.sheet or ""))
        caption = next((text for text in captions if unit_in_header(text)), None)
        legend = [(line, [*[""] * (len(kept) + 1), caption])] if caption else []
    copies = {} if source.dates_across else grid.copies
    return replace(grid, head=[header], legend=legend, chunks=lambda *_: iter([table]), copies=copies), header


def _pattern_for(source: Source, title: str) -> str | None:
    """The `extract` pattern of the column that a heading or title feeds, as a regular expression."""
    patterns = (source.extract.get(name) for name, titles in source.columns.items() if titles == [title])
    return next((extraction(pattern) for pattern in patterns if pattern), None)


def _title(above: Sequence[str], source: Source, title: str) -> str | None:
    """The first of the rows above the header that fits the source's pattern, or the first of all if it has none."""
    pattern = _pattern_for(source, title)
    return next((text for text in above if not pattern or re.search(pattern, text)), None)


def _is_total(cells: list[str]) -> pl.Expr:
    return pl.coalesce(cells).str.contains(rf"(?i)\b(?:{TOTAL_WORDS})\b").fill_null(False)


def _is_header_again(header: Row) -> pl.Expr:
    titles = [(place, title) for place, title in enumerate(header[1]) if title and title not in OUTSIDE_COLUMNS]
    return pl.all_horizontal(
        True, *(folded(pl.col(f"c{place}")).eq_missing(title.lower()) for place, title in titles[:2])
    )


def _filled_cells(table: pl.DataFrame, header: Row) -> pl.Series:
    return table.select(pl.sum_horizontal(pl.col(cell_names(len(header[1]))).is_not_null())).to_series()


def _is_record(table: pl.DataFrame, header: Row, source: Source) -> pl.Series:
    """A record has a date. Where no column holds whole dates, it has more than one cell."""
    time, names = LOGS[source.log].time, [plain_name(title) for title in header[1]]
    if time and not source.dates_across:
        title = source.columns.get(time, [time])[0]
        places = [place_of(title, header)] if plain_name(title) in names else range(len(names))
        dated = pl.DataFrame([looks_dated(table[f"c{place}"]) for place in places]).max_horizontal()
        if dated.any() and title != HEADING:
            return dated
    return _filled_cells(table, header) > 1


def _headings(table: pl.DataFrame, header: Row, source: Source) -> pl.Expr:
    """Rows with no date that are no totals, and that do not begin as the records do."""
    cells, is_record = cell_names(len(header[1])), _is_record(table, header, source)
    candidate = ~pl.lit(is_record) & ~_is_total(cells) & ~_is_header_again(header)
    if pattern := _pattern_for(source, HEADING):
        whole_row = pl.concat_str(cells, separator=" ", ignore_nulls=True)
        candidate &= pl.coalesce(cells).str.contains(pattern) | whole_row.str.contains(pattern)
    first_place = pl.coalesce(pl.when(pl.col(name).is_not_null()).then(place) for place, name in enumerate(cells))
    letters_and_digits = pl.coalesce(cells).str.replace_all(r"\d+", "9").str.head(SHAPE_LENGTH)
    rows = table.select(candidate=candidate, is_record=pl.lit(is_record), place=first_place, shape=letters_and_digits)
    rows = rows.with_columns(
        like_a_record=pl.col("is_record").any().over("place", "shape"),
        filled=table.select(pl.concat_str(pl.col(cells).is_not_null())).to_series(),
        alone=_filled_cells(table, header) == 1,
    )
    # Where vehicles and waybills are both bare numbers, a heading fills the cells that the first one does.
    opens_like_a_record = (pl.col("candidate") & pl.col("like_a_record")).first()
    like_the_first = opens_like_a_record & (pl.col("filled") == pl.col("filled").first())
    heading = pl.col("candidate") & (pl.col("alone") | ~pl.col("like_a_record") | like_the_first)
    # Headings begin in one column, or to the left of it for a higher level. A note further right is no heading.
    places = rows.filter(heading, pl.col("is_record").shift(-1, fill_value=False))["place"].mode()
    return pl.lit(rows.select(heading & (pl.col("place") <= places.min() if len(places) else True)).to_series())


def _heading_text(header: Row, source: Source) -> pl.Expr:
    """A heading's first cell, since totals may follow it. A label such as "Bus:" takes the next cell too."""
    first = pl.coalesce(cell_names(len(header[1])))
    pattern = _pattern_for(source, HEADING)
    is_label = ~first.str.contains(pattern) if pattern else first.str.ends_with(":")
    two_cells = pl.concat_list(cell_names(len(header[1]))).list.drop_nulls().list.head(2).list.join(" ")
    return pl.when(is_label).then(two_cells).otherwise(first)


def _outline_summaries(name: str) -> pl.Expr:
    """Rows that sum up those below them: 1 above 1.1, or 1.2 above 1.2.1."""
    number = pl.col(name).str.replace_all(",", ".", literal=True).str.strip_chars_end(".")
    return number.shift(-1).str.starts_with(number + ".").fill_null(False)


def _filled_down(table: pl.DataFrame, header: Row, source: Source) -> pl.DataFrame:
    """Totals and repeated headers neither take the cell above nor give their own to the rows below."""
    if not source.fill_down:
        return table
    cells = cell_names(len(header[1]))
    names = {f"c{place_of(title, header)}" for title in source.fill_down}
    starts_with_total = pl.coalesce(cells).str.contains(rf"(?i)^(?:{TOTAL_WORDS})\b|\b(?:{TOTAL_WORDS}):?$")
    aside = starts_with_total.fill_null(False) | _is_header_again(header)
    return table.with_columns(
        pl.when(aside).then(name).otherwise(pl.when(~aside).then(name).forward_fill()).alias(name) for name in names
    )
