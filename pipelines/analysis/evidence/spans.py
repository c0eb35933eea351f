"""The spans of life between recorded overhauls, each with its length, its failure flow and its hours by state."""

import numpy as np
import polars as pl
from scipy import stats

from estimators.estimate import Bools, Floats
from estimators.models.evidence import Span
from estimators.models.quantity import Quantity
from pipelines.analysis.core import NOT_OBSERVED
from pipelines.analysis.evidence.availability import time_shares
from pipelines.analysis.evidence.selection import Selection, ratio
from pipelines.analysis.fleet import Fleet, RepairClass

# A span's length needs this many vehicles that have come to its end.
MIN_COMPLETED = 3
MOST_SPANS = 10


def _overhauls(fleet: Fleet) -> pl.DataFrame:
    """Each overhaul's `vehicle`, `age` and `number` from 0, and the `length` since the one before or since new."""
    rows = fleet.major_repairs.filter(pl.col("repair_class") == RepairClass.OVERHAUL, pl.col("age").is_not_nan())
    return rows.sort("vehicle", "time").with_columns(
        number=pl.int_range(pl.len()).over("vehicle"),
        length=pl.col("age") - pl.col("age").shift(fill_value=0).over("vehicle"),
    )


def _usual_cycle(fleet: Fleet) -> float:
    """The median usage between overhauls; NaN if there are none.

    Where no vehicle had two, it is a low age at the first, since an old vehicle's first record may be its third.
    """
    overhauls = _overhauls(fleet).filter(pl.col("length") > 0)
    gaps = overhauls.filter(pl.col("number") > 0)["length"].to_numpy()
    if len(gaps) >= MIN_COMPLETED:
        return float(np.median(gaps))
    return float(np.quantile(overhauls["length"].to_numpy(), 0.25)) if len(overhauls) else np.nan


def spans_between_overhauls(selection: Selection) -> tuple[Span, ...]:
    """From new to the first overhaul, from there to the second, and so on, as far as enough vehicles have come.

    Only vehicles observed from early in their first span count, since the others may have had unrecorded overhauls.
    """
    fleet, overhauls = selection.fleet, _overhauls(selection.fleet)
    if len(overhauls) < MIN_COMPLETED:
        return ()
    first_seen = np.full(fleet.size, np.inf)
    np.minimum.at(first_seen, fleet.histories.vehicle, fleet.histories.start)
    counted = selection.ever & (first_seen < _usual_cycle(fleet) / 2) & ~fleet.column("age_is_relative")
    vehicle, age, number = (overhauls[name].to_numpy() for name in ("vehicle", "age", "number"))

    spans, began = [], np.where(counted, 0.0, np.nan)
    for place in range(MOST_SPANS):
        ended = np.full(fleet.size, np.nan)
        ended[vehicle[number == place]] = age[number == place]
        completed = ended > began
        if completed.sum() < MIN_COMPLETED:
            break
        lengths = np.where(completed, ended, fleet.column("age")) - began
        cells = selection.cells & counted[fleet.cells.vehicle] & (fleet.cells.overhauls == place)
        sums = fleet.summed(fleet.cells.vehicle, fleet.size, cells)
        omega = ratio(sums["failures"], sums["usage"], NOT_OBSERVED).doubted(selection.doubt("omega"))
        length = _mean_length(lengths, completed).doubted(selection.doubt("omega"))
        spans.append(Span(length, omega, time_shares(selection, sums)))
        began = np.where(completed, ended, np.nan)
    return tuple(spans)


def _mean_length(lengths: Floats, completed: Bools) -> Quantity:
    """The area under Kaplan and Meier's curve, in which a span still under way counts as lasting at least so long.

    Its draws follow the mean of the completed spans.
    """
    under_way = lengths[~completed & (lengths > 0)]
    curve = stats.ecdf(stats.CensoredData(lengths[completed], right=under_way)).sf
    area = np.sum(np.diff(curve.quantiles, prepend=0) * np.append(1, curve.probabilities[:-1]))
    of_completed = ratio(np.where(completed, lengths, 0), completed * 1.0, NOT_OBSERVED)
    return of_completed * (area / of_completed.draws[0])
