"""Long lists are shown a page at a time."""

from dataclasses import dataclass
from typing import Annotated, Any

import polars as pl
from fastapi import Query

ROWS_A_PAGE = 30
PageNumber = Annotated[int, Query(ge=1)]


@dataclass(frozen=True)
class Page:
    """The rows of one page of a list that has `n_rows` in all."""

    rows: list[Any]
    n_rows: int
    number: int
    n_pages: int


def one_page(rows: list[Any] | pl.DataFrame, number: int) -> Page:
    """The page of this number, or the last if there are fewer."""
    n_pages = max(-(-len(rows) // ROWS_A_PAGE), 1)
    number = min(number, n_pages)
    shown = rows[(number - 1) * ROWS_A_PAGE : number * ROWS_A_PAGE]
    return Page(shown.to_dicts() if isinstance(shown, pl.DataFrame) else shown, len(rows), number, n_pages)
