"""In a sheet with dates across its top, the rows that add up other rows without saying so."""

from collections.abc import Collection

import numpy as np
import polars as pl

from pipelines.ingest.numbers import DecimalVotes, parse_numbers

LEAST_SUMMED_ROWS = 2
SUM_TOLERANCE = 0.01


def sums_of_other_rows(rows: pl.DataFrame, dated: Collection[int], width: int, decimal: str) -> pl.Series:
    """Rows, such as a depot's, that hold in every column the sum of the rows next to them, or of all the others.

    `dated` are the places of the columns of figures, among the sheet's `width` columns.
    """
    found = np.zeros(len(rows), bool)
    if len(rows) <= LEAST_SUMMED_ROWS or len(dated) < 2:
        return pl.Series(found)
    columns = (
        parse_numbers(rows[f"c{place}"], rows["line"], "", decimal, DecimalVotes(), large=True) for place in dated
    )
    values = np.column_stack([column.fill_null(0).clip(0).round(3).to_numpy() for column in columns])
    for order in (np.arange(len(rows)), np.arange(len(rows))[::-1]):
        # A row sums some just before it if the running total above it, less its own figures, was reached earlier.
        running = np.vstack([np.zeros(values.shape[1]), values[order].cumsum(axis=0)])
        wanted = running[:-1] - values[order]
        first = np.searchsorted(running.sum(axis=1), wanted.sum(axis=1) - SUM_TOLERANCE)
        filled = np.append(0, np.cumsum(values[order].any(axis=1)))
        is_sum = (abs(running[first] - wanted) <= SUM_TOLERANCE).all(axis=1)
        found[order] |= is_sum & (filled[:-1] - filled[first] >= LEAST_SUMMED_ROWS)
    is_grand_total = (abs(values[~found].sum(axis=0) - 2 * values) <= SUM_TOLERANCE).all(axis=1)
    found |= is_grand_total & (values[~found].any(axis=1).sum() > LEAST_SUMMED_ROWS)
    # Round figures, as in a plan, add up by chance. So a row whose name is like the others' is a vehicle's.
    return pl.Series(found & ~_is_named_like_most(rows, dated, width))


def _is_named_like_most(rows: pl.DataFrame, dated: Collection[int], width: int) -> np.ndarray:
    """Whether a row's other cells are words and numbers in the same pattern as those of most rows."""
    others = [pl.col(f"c{place}") for place in range(width) if place not in dated]
    words = pl.concat_str([pl.lit(""), *(cell.fill_null("") for cell in others)], separator="|")
    shape = words.str.replace_all(r"\d+", "9").str.replace_all(r"\p{L}+", "a")
    return rows.with_columns(shape=shape).select(pl.len().over("shape") > pl.len() / 2).to_series().to_numpy()
