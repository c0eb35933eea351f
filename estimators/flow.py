"""The failure flow ω(l) in bins of age."""

import math

import numpy as np

from estimators.estimate import Floats, Ints, sum_by
from estimators.histories import Histories, distinct, run_starts, spans
from estimators.mcf import Curve
from estimators.rates import rates

MOST_BINS = 2000


def choose_bin_width(histories: Histories) -> float:
    """A round width that gives 4 to 30 bins: about half the root of the number of failures."""
    moved = histories.end > histories.start
    if not moved.any():
        return 1.0
    # One vehicle with an absurd odometer must not put all the others into one bin.
    span = np.quantile(histories.end[moved], 0.98, method="higher") - histories.start[moved].min()
    rough = span / np.clip(math.sqrt(len(histories.age)) / 2, 4, 30)
    power = 10.0 ** math.floor(math.log10(rough))
    return min((power * factor for factor in (1, 2, 2.5, 5, 10)), key=lambda width: abs(math.log(width / rough)))


def bins_needed(histories: Histories, width: float) -> float:
    """The bins of this width that the longest window spans."""
    return float(np.max(histories.end - histories.start, initial=0)) / width


def cut_windows(start: Floats, end: Floats, first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """For each piece of a window that runs from bin `first` to bin `last`: its window and its bin."""
    counts = np.where(end > start, np.maximum(last - first + 1, 1), 0)
    return np.repeat(np.arange(len(start)), counts), spans(first, counts)


def binned_flow(histories: Histories, width: float, confidence: float = 0.95, robust: bool = True) -> Curve:
    """Failures per 1,000 usage units in each bin (x, x + width] in which some usage was observed."""
    first, last = np.floor(histories.start / width).astype(np.int64), np.ceil(histories.end / width).astype(np.int64)
    window, piece_bin = cut_windows(histories.start, histories.end, first, last - 1)
    usage = np.minimum(histories.end[window], (piece_bin + 1) * width)
    usage -= np.maximum(histories.start[window], piece_bin * width)
    bins = np.unique(piece_bin[usage > 0])

    failed_bin = np.ceil(histories.age / width).astype(np.int64) - 1
    # A failure at a window's very start may lie on the edge of a bin in which nothing ran.
    on_edge = np.flatnonzero(failed_bin < first[histories.window])
    failed_bin[on_edge] += ~np.isin(failed_bin[on_edge], bins)
    tallied = np.flatnonzero(run_starts(histories.window, failed_bin))
    counts = np.diff(tallied, append=len(failed_bin))

    # Usage and failures are summed by vehicle and bin, since the vehicle is the sampling unit of each bin's limits.
    row_bin = np.concatenate([piece_bin, failed_bin[tallied]])
    row_vehicle = histories.vehicle[np.concatenate([window, histories.window[tallied]])].astype(np.int64)
    seen = np.isin(row_bin, bins)
    cells, cell = distinct(row_vehicle[seen] * len(bins) + np.searchsorted(bins, row_bin[seen]))
    exposure = sum_by(cell, np.append(usage, np.zeros(len(counts)))[seen], len(cells))
    failures = sum_by(cell, np.append(np.zeros(len(usage)), counts)[seen], len(cells))
    group = cells % max(len(bins), 1)
    found = rates(failures, exposure / 1000, group, len(bins), confidence, robust)
    value, lower, upper = (np.array([getattr(e, name) for e in found], float) for name in ("value", "lower", "upper"))
    vehicles = sum_by(group, exposure > 0, len(bins)).astype(np.int64)
    return Curve(bins * width, value, np.full(len(bins), np.nan), lower, upper, vehicles, (bins + 1) * width)
