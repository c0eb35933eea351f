"""The results of the Python API."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from estimators.estimate import Estimate
from pipelines.definitions.errors import suggest


class Table:
    """Rows of results, for either frame library."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def to_polars(self) -> pl.DataFrame:
        return self._frame.clone()

    def to_pandas(self) -> Any:
        return self._frame.to_pandas()

    def __len__(self) -> int:
        return len(self._frame)

    def __repr__(self) -> str:
        return repr(self._frame)

    def _repr_html_(self) -> str:
        return self._frame._repr_html_()


class Estimates(Table):
    """Rows with the columns of estimates.csv."""

    def get(self, metric: str, /, **group: str) -> Estimate:
        """One figure, such as `get("omega", model="A")`. With no group: the fleet's, or the only one there is."""
        rows = self._frame.filter(metric=metric)
        if not len(rows):
            raise KeyError(
                f'No metric "{metric}". {suggest(metric, self._frame["metric"].unique(maintain_order=True))}'
            )
        if group or len(rows) > 1:
            group_by, label = next(iter(group.items()), ("fleet", "all"))
            groups = [f"{name}={value}" for name, value in rows.select("group_by", "group").rows()]
            rows = rows.filter(group_by=group_by, group=str(label))
            if len(rows) != 1 or len(group) > 1:
                raise KeyError(f"{metric} needs one of its groups. {suggest('', groups)}")
        row = rows.row(0, named=True)
        words = (row[column] or "" for column in ("method", "note", "doubt"))
        return Estimate(row["value"], row["lower"], row["upper"], row["n"], *words)

    def __getitem__(self, metric: str) -> Estimate:
        return self.get(metric)

    def __iter__(self) -> Iterator[str]:
        return iter(self._frame["metric"].unique(maintain_order=True))
