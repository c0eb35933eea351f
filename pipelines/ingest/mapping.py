"""One chunk of a sheet's cells, as the columns of a log. The cells stay text."""

import polars as pl

from pipelines.definitions.logs import LOGS, plain_name
from pipelines.ingest.context import Context
from pipelines.ingest.grid import EMPTY_WORDS, extraction, fold, folded
from pipelines.ingest.header import Binding
from pipelines.ingest.times import TimeForms, join_date_and_time

# The columns whose values are added up. A cell that is merged over several rows counts in the first alone.
ADDED_UP = ("cost", "labor_hours", "usage")
# What stands between the cells of such a column that is mapped to several, such as the costs of parts and of labor.
PLUS = " + "


def mapped_text(chunk: pl.DataFrame, binding: Binding, context: Context, forms: TimeForms) -> pl.DataFrame:
    """The log's columns, after `columns`, `constants`, `extract`, `missing` and `values`.

    An attribute is named by its place among `attribute_names`, so that one called "line" is not taken for ours.
    """
    source = binding.source
    columns = {plain_name(name): pl.lit(value or None, pl.String) for name, value in source.constants.items()}
    columns |= {name: _joined(name, binding, context, forms) for name in binding.columns}
    for name, pattern in source.extract.items():
        if (name := plain_name(name)) in columns:
            columns[name] = pl.coalesce(columns[name].str.extract(extraction(pattern)).str.strip_chars(), columns[name])
    for name, words in source.missing.items():
        if (name := plain_name(name)) in columns:
            columns[name] = pl.when(~folded(columns[name]).is_in([fold(word) for word in words])).then(columns[name])
    for name, renames in source.values.items():
        if (name := plain_name(name)) in columns:
            table = {fold(old): new for old, new in renames.items()}
            renamed = folded(columns[name]).fill_null("").replace_strict(table, default=None, return_dtype=pl.String)
            columns[name] = pl.coalesce(renamed, columns[name]).replace("", None)
    places = {name: f"attribute {place}" for place, name in enumerate(attribute_names(binding))}
    carried = [name for name in ("line", "sheet_column") if name in chunk.columns]
    return chunk.select(*carried, **{places.get(name, name): cells for name, cells in columns.items()})


def attribute_names(binding: Binding) -> list[str]:
    """The names of the bound columns that are not the log's own, in order."""
    names = {*binding.columns, *map(plain_name, binding.source.constants)}
    return sorted(names - LOGS[binding.source.log].columns.keys())


def shares_its_date(name: str, binding: Binding, context: Context) -> bool:
    """Whether a later time is only a time of day on the row's one date, as in Date, Time out, Time back."""
    time = LOGS[binding.source.log].time
    own, first = binding.columns.get(name, []), binding.columns.get(time or "", [])
    return name != time and len(own) == len(first) == 2 and own[0] == first[0] and not context.is_format_1


def _joined(name: str, binding: Binding, context: Context, forms: TimeForms) -> pl.Expr:
    """The text of one column of the log, from one or more of the sheet's."""
    places = binding.columns[name]
    cells = [pl.col(f"c{index}") for index in places]
    for position, place in enumerate(places):
        if name in ADDED_UP and (copies := binding.grid.copies.get(place)):
            cells[position] = pl.when(pl.col("line").is_in(copies)).then(pl.lit("0")).otherwise(cells[position])
    if len(cells) == 1:
        return cells[0]
    if name in ADDED_UP and not context.is_format_1:
        # A cell with no digit is the currency or unit of the one before it, or a dash.
        terms = [
            pl.when(cell.str.contains(r"^#|\d"))
            .then(PLUS + cell)
            .when(~folded(cell).is_in(EMPTY_WORDS))
            .then(" " + cell)
            for cell in cells
        ]
        return pl.concat_str(terms, ignore_nulls=True).str.strip_prefix(PLUS).str.strip_chars().replace("", None)
    together = pl.concat_str(cells, separator=" ", ignore_nulls=True).replace("", None)
    if LOGS[binding.source.log].columns.get(name) != "time" or len(cells) > 2:
        return together
    if shares_its_date(name, binding, context):
        # Without a time of its own, the work has not ended.
        return pl.when(cells[1].is_not_null()).then(join_date_and_time(cells[0], cells[1], forms))
    if not forms.months:
        return join_date_and_time(cells[0], cells[1], forms)
    # A month and a year, in either order, are no date and time.
    month_and_year = together.str.contains(r"^(\d\d?|\D+) 20\d\d$|^20\d\d (\d\d?|\D+)$")
    month = together.str.replace(r"^(\d+) (\d+)$", "${1}/${2}")
    return pl.when(month_and_year).then(month).otherwise(join_date_and_time(cells[0], cells[1], forms))
