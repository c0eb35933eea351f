"""What the report needs to know about single vehicles, beyond vehicles.csv."""

from dataclasses import dataclass

import polars as pl

from estimators.results import Detail


@dataclass(frozen=True)
class FlaggingRule(Detail):
    """A vehicle is flagged when it is shown to fail over `bad_ratio` times as often as its peers."""

    bad_ratio: float


@dataclass(frozen=True)
class OdometerTraces(Detail):
    """The readings of the vehicles whose odometers needed the most cleaning, worst first.

    `points` has the columns `vehicle` (the id), `time`, `raw`, `age`, `kept` and `doubts`.
    """

    points: pl.DataFrame
