"""Where a new version's dates begin, leaving aside the few old rows that a rolling export may drag along.

Each test gives the number of the file's earliest rows that it takes for stragglers. All times are in order.
"""

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.datetime64]

# Stragglers are at most this share of a file's rows, though in a small file there may be `FEW`.
MOST_SHARE, FEW = 0.25, 3
# A long gap is this many of the file's usual steps, and the rows before it are this many times as sparse as the rest.
LONG_GAP, SPARSENESS = 5, 3


def count_stragglers(times: Times, was_open: NDArray[np.bool_], lacking: Times, has_advanced: bool) -> int:
    """How many of a new version's rows, at `times`, come before its dates.

    `was_open` marks the orders that are open in either version. `lacking` are the times of the earlier version's rows
    that it lacks, and `has_advanced` says that it ends later than that one.
    """
    most = min(max(FEW, int(MOST_SHARE * len(times))), (len(times) - 1) // 2)
    plain = max(_open_orders(was_open, most), _before_a_gap(times, lacking, most))
    since = lacking[lacking >= times[plain - 1]] if plain else lacking
    return plain + _among_lacking_rows(times[plain:], since, most - plain, least_excess=1 if has_advanced else FEW)


def _open_orders(was_open: NDArray[np.bool_], most: int) -> int:
    first_closed = int(np.argmin(was_open))
    return first_closed if first_closed <= most else 0


def _before_a_gap(times: Times, lacking: Times, most: int) -> int:
    """The gap is measured with the lacking rows in it, so that deleting rows does not make one."""
    moments = np.unique(np.concatenate([times, lacking]))
    rest = moments[moments >= times[most]]
    if len(rest) < 2:
        return 0
    span = rest[-1] - rest[0]
    following = moments[np.searchsorted(moments, times[:most], side="right")]
    is_long = following - times[:most] > LONG_GAP * span / (len(rest) - 1)
    rows_expected = (times[1 : most + 1] - times[0]) / span * (len(times) - most)
    is_sparse = SPARSENESS * np.arange(1, most + 1) < rows_expected
    gaps = np.flatnonzero(is_long & is_sparse)
    return int(gaps[-1]) + 1 if len(gaps) else 0


def _among_lacking_rows(times: Times, lacking: Times, most: int, least_excess: int) -> int:
    """Up to the start of a rolling window, the rows that have left outnumber those that stayed.

    If more than a few stayed, it must be by two to one.
    """
    starts = times[: most + 1]
    left, stayed = np.searchsorted(lacking, starts), np.searchsorted(times, starts)
    excess = np.where((stayed <= FEW) | (left >= 2 * stayed), left - stayed, 0)
    return int(np.flatnonzero(excess == excess.max())[-1]) if excess.max() >= least_excess else 0
