"""The numbers behind the charts of a fitted distribution of hours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.estimate import Floats, running_total
from estimators.families import FAMILIES
from estimators.recorded_hours import RecordedHours

# The histogram ends here, so that one very long repair does not squeeze the rest.
SHARE_SHOWN = 0.995
FEWEST_BARS, MOST_BARS, CURVE_POINTS, QUANTILE_POINTS = 5, 30, 80, 100


@dataclass(frozen=True)
class FitPicture:
    """A histogram with the fitted densities on its scale, and the points of a Q-Q plot, by family.

    Half of the recorded repairs took no more than `median` hours, and nine in ten no more than `nine_in_ten`.
    """

    edges: Floats
    counts: Floats
    hours: Floats
    densities: Mapping[str, Floats]
    observed: Floats
    quantiles: Mapping[str, Floats]
    median: float
    nine_in_ten: float


def picture_of(hours: RecordedHours, fits: Mapping[str, Sequence[float]]) -> FitPicture:
    """`fits` holds the parameters of each family to draw. Each bar holds a whole number of rounding steps."""
    below = running_total(hours.counts)

    def recorded_quantile(share: float | Floats) -> Floats:
        return hours.values[np.searchsorted(below[1:], np.multiply(share, hours.n))]

    top, step = max(recorded_quantile(SHARE_SHOWN).item(), hours.step), hours.step
    width = top / np.clip(np.sqrt(hours.n), FEWEST_BARS, MOST_BARS)
    width = step * np.ceil(width / step) if step else width
    first = -step / 2 if hours.as_intervals else step / 2
    edges = first + width * np.arange(np.ceil((top - first) / width) + 1)
    counts = np.diff(below[np.searchsorted(hours.values, edges + 1e-12 * np.abs(edges))])
    x = np.linspace(0, edges[-1], CURVE_POINTS + 1)[1:]
    points = min(hours.n, QUANTILE_POINTS)
    shares = (np.arange(points) + 0.5) / points
    return FitPicture(
        edges=np.maximum(edges, 0),
        counts=counts,
        hours=x,
        densities={name: hours.n * width * np.exp(FAMILIES[name].log_density(x, fit)) for name, fit in fits.items()},
        observed=recorded_quantile(shares),
        quantiles={name: FAMILIES[name].quantile(shares, fit) for name, fit in fits.items()},
        median=recorded_quantile(0.5).item(),
        nine_in_ten=recorded_quantile(0.9).item(),
    )
