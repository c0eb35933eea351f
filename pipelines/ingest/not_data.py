"""Rows that are no records: totals, subtotals, headings, remarks and the header again."""

import polars as pl

from pipelines.definitions.logs import LOGS
from pipelines.definitions.sources import OUTSIDE_COLUMNS
from pipelines.ingest.context import Context, Conventions
from pipelines.ingest.grid import cell_names, fold, folded
from pipelines.ingest.header import Binding
from pipelines.ingest.numbers import DecimalVotes, parse_numbers
from pipelines.ingest.periods import TOTAL_WORDS

_STARTS_WITH_TOTAL = rf"^(?:{TOTAL_WORDS})\b"
_STARTS_WITH_TOTAL_IN_FORMAT_1 = r"^((grand|sub) ?)?(totals?|sum|итого|всего|разом|всього|усього|підсумок)\b"
_MENTIONS_TOTAL = (
    rf"(?i)\b(?:{TOTAL_WORDS})\b"
    r"|^(?:all(?: vehicles| buses| trucks| units)?|(?:whole )?fleet|average|по парку|в среднем|[ув] середньому):?$"
)
_ONLY_TOTAL = rf"^(?:{TOTAL_WORDS})(?::| (?:for|по|за)\b.*)?$"
# The columns that a subtotal adds up, and how near its figure must be to the sum of rounded rows.
_AMOUNTS = ("usage", "cost", "labor_hours", "hours", "repair_hours")
_SUM_TOLERANCE = 0.002


def not_data(
    chunk: pl.DataFrame, text: pl.DataFrame, binding: Binding, context: Context, conventions: Conventions
) -> pl.Series:
    """Which rows of a chunk are no records. `text` has the same rows, as the log's columns."""
    log = LOGS[binding.source.log]
    found = chunk.get_column("not_data", default=pl.repeat(False, len(chunk), eager=True))
    undated = (
        pl.repeat(True, len(chunk), eager=True) if log.name == "vehicles" else ~_has_digit(text[log.time or "age"])
    )
    # Searching every cell is slow, so only rows without a date or a vehicle are searched.
    suspect = undated | text["vehicle_id"].is_null()
    if suspect.any():
        labelled = chunk.filter(suspect).select(_is_labelled(binding, context)).to_series().fill_null(False)
        found = found | suspect.clone().scatter(suspect.arg_true(), labelled)
    if context.is_format_1:
        return found
    found = found | _mentions_total(text["vehicle_id"])
    if binding.grid.legend:
        found = found | chunk["line"].is_in([line for line, _ in binding.grid.legend])
    if suspect.any() and log.time:
        found = found | (suspect & _is_remark(chunk, text, binding))
    if log.time and binding.columns.get(log.time):
        # "Total for 01.2025" has digits, but does not start with one.
        worded = text[log.time] >= ":"
        found = found | _mentions_total(text[log.time]) if worded.any() else found
        if (undated & ~found).any():
            found = found | _adds_up_its_neighbours(text, undated | found, conventions)
    return found


def _has_digit(cells: pl.Series) -> pl.Series:
    """Comparing is much quicker than searching, and nearly every date starts with a digit."""
    starts_with_digit = (cells >= "0") & (cells < ":")
    return (starts_with_digit if starts_with_digit.all() else cells.str.contains(r"[0-9]")).fill_null(False)


def _mentions_total(cells: pl.Series) -> pl.Series:
    distinct = cells.rle().struct.field("value").unique()
    totals = distinct.filter(distinct.str.contains(_MENTIONS_TOTAL))
    return cells.is_in(totals.implode()).fill_null(False) if len(totals) else pl.repeat(False, len(cells), eager=True)


def _is_labelled(binding: Binding, context: Context) -> pl.Expr:
    """The header again, or a row that calls itself a total. "Total loss of power" in a description is not one."""
    own = list(zip(cell_names(len(binding.header)), binding.header, strict=True))
    own = [(name, title) for name, title in own if title not in OUTSIDE_COLUMNS or context.is_format_1]
    cells = [folded(pl.col(name)).replace("", None) for name, _ in own]
    same = [cell.fill_null("") == fold(title) for cell, (_, title) in zip(cells, own, strict=True)]
    if context.is_format_1:
        return pl.all_horizontal(same) | pl.coalesce(cells).str.contains(_STARTS_WITH_TOTAL_IN_FORMAT_1)
    labelled = pl.all_horizontal(same) | pl.coalesce(cells).str.contains(_STARTS_WITH_TOTAL)
    # The lower row of a header that is merged over two repeats some of its titles.
    titles_again = pl.sum_horizontal(0, *(is_same for is_same, (_, title) in zip(same, own, strict=True) if title)) > 1
    return pl.any_horizontal(labelled, titles_again, *(cell.str.contains(_ONLY_TOTAL) for cell in cells))


def _is_remark(chunk: pl.DataFrame, text: pl.DataFrame, binding: Binding) -> pl.Series:
    """Rows with a few words in one cell and nothing else: a signature below the table, or a month above its rows."""
    own = [f"c{place}" for place, title in enumerate(binding.header) if title not in OUTSIDE_COLUMNS]
    is_alone = pl.sum_horizontal(pl.col(own).is_not_null()) == 1
    remark = chunk.select(pl.when(is_alone).then(pl.coalesce(own))).to_series()
    found = remark.str.contains(r"\p{L}{3}.* |^\p{L}+:") & (len(own) > 2)
    # A description alone is a record that lacks the rest, and so is a vehicle that has other rows.
    found &= ~remark.is_in(text["vehicle_id"].filter(remark.is_null()).unique().implode())
    if "description" in text.columns:
        found &= text["description"].is_null()
    return found.fill_null(False)


def _adds_up_its_neighbours(text: pl.DataFrame, aside: pl.Series, conventions: Conventions) -> pl.Series:
    """Rows without a date whose amount is the sum of the records just above, just below, or of them all."""
    found = pl.repeat(False, len(text), eager=True)
    described = text["description"].is_not_null() if "description" in text.columns else found
    for name in (name for name in _AMOUNTS if name in text.columns):
        cells = text[name].str.replace(r"\s*[^\d\s:.,)]+\.?$", "")
        amounts = parse_numbers(cells, text["line"], "h", conventions.decimal, DecimalVotes(), large=True)
        rows = pl.DataFrame({"aside": aside, "amount": amounts, "run": aside.cum_sum().cast(pl.Int64)})
        sums = dict(rows.filter(~pl.col("aside")).group_by("run").agg(pl.col("amount").sum()).rows())
        neighbours = [
            (pl.col("run") - back).replace_strict(sums, default=None, return_dtype=pl.Float64) for back in (1, 0)
        ]
        amount = pl.col("amount")
        equal = (
            (amount - total).abs() <= _SUM_TOLERANCE * amount for total in (*neighbours, pl.lit(sum(sums.values())))
        )
        found = found | rows.select(pl.col("aside") & (amount > 0) & pl.any_horizontal(equal)).to_series().fill_null(
            False
        )
    return found & ~described
