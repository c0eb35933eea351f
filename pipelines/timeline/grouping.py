"""Rows sorted into named groups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from estimators.doubts import Group
from estimators.estimate import Floats, Ints, sum_by
from pipelines.ingest.grid import fold

UNKNOWN = "unknown"
DEFAULT_GROUPINGS = ("model", "depot")


@dataclass(frozen=True)
class Grouping:
    """The groups of one attribute. `code` gives each row's place in `labels`."""

    name: str
    labels: list[str]
    code: Ints

    @property
    def groups(self) -> list[Group]:
        """Each group as the results name it."""
        return [(self.name, label) for label in self.labels]

    def sums(self, values: Any) -> Floats:
        """The total of the rows' values in each group."""
        return sum_by(self.code, values, len(self.labels))

    def find(self, label: str) -> int | None:
        """The place of a label, in any letter case."""
        return next((place for place, known in enumerate(self.labels) if known.lower() == label.lower()), None)

    def of_rows(self, rows: Ints) -> "Grouping":
        """The same groups for other rows, each of which names its row here."""
        return Grouping(self.name, self.labels, self.code[rows])


def grouping_of(name: str, values: pl.Series) -> Grouping:
    """Values that differ only in letter case or spacing are one group, named by its most frequent spelling."""
    values = values.cast(pl.String).fill_null(UNKNOWN).alias("text")
    spellings = values.value_counts().sort("count", "text", descending=[True, False])["text"]
    names: dict[str, str] = {}
    named = {text: names.setdefault(fold(text), text) for text in spellings}
    labels = sorted(names.values())
    places = {label: place for place, label in enumerate(labels)}
    table = np.array([places[named[text]] for text in spellings], np.int64)
    return Grouping(name, labels, table[values.cast(pl.Enum(spellings)).to_physical().to_numpy()])
