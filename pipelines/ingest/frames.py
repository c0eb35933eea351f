"""Takes the pandas or polars frames that the Python API is given."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from pipelines.definitions.errors import InputError, suggest
from pipelines.definitions.logs import plain_name


def as_polars(table: Any, name: str) -> pl.DataFrame:
    """From a polars or pandas frame, a dict of columns, or a list of dicts."""
    try:
        if isinstance(table, pl.LazyFrame):
            table = table.collect()
        elif hasattr(table, "select_dtypes"):
            mixed = table.select_dtypes("object", exclude="str").columns
            table = pl.from_pandas(table.astype(dict.fromkeys(mixed, "string")))
        elif not isinstance(table, pl.DataFrame | Mapping | list):
            raise TypeError(f"it is of type {type(table).__name__}")
        frame = pl.DataFrame(table, strict=False, infer_schema_length=None)
        return frame.rename(plain_name)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{name}: is not a table: {error}. Give a pandas or polars frame.") from None


def require_columns(frame: pl.DataFrame, name: str, *columns: str) -> None:
    """Raise InputError, naming the table, unless the frame has these columns."""
    for column in columns:
        if column not in frame.columns:
            raise InputError(f'{name}: has no column "{column}". {suggest(column, frame.columns)}')
