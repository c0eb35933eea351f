"""What a vehicle costs to own and repair up to each age, and the age at which that is least for each usage unit."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import elementwise

from estimators.estimate import MIN_VEHICLES, Floats, Ints, critical

# The powers of age that the cost of a failure may follow. The straight line holds unless another is clearly better.
GROWTH_POWERS = (1.0, 0.5, 2.0)
CLEARLY_BETTER = 6.0
MIN_FAILURES_FOR_GROWTH = 20
# The cheapest age is sought between these, in any unit of usage.
SEARCHED_AGES = np.logspace(-2, 11, 261)


@dataclass(frozen=True)
class AgeLine:
    """A failure's cost or hours by the vehicle's age l: mean·(1 + growth·((l/pivot)^power − 1)).

    It has its mean at the age `pivot`. `growth` is the share of that mean which comes with age, and is taken between
    0 and 1. The margins are the half-widths of the limits of ln(mean) and of the growth.
    """

    mean: float
    mean_margin: float = 0.0
    growth: float = 0.0
    growth_margin: float = 0.0
    pivot: float = 1.0
    power: float = 1.0

    @property
    def rises(self) -> bool:
        """Whether the growth is shown to be above zero."""
        return self.growth > self.growth_margin


def fit_age_line(values: Floats, age: Floats, vehicle: Ints, mean_margin: float, confidence: float) -> AgeLine:
    """Least squares, with limits that take the vehicle as the unit and are never narrower than the failures' own."""
    mean = float(values.mean())
    if len(values) < MIN_FAILURES_FOR_GROWTH or age.min() == age.max():
        return AgeLine(mean, mean_margin)
    vehicles, excess = np.count_nonzero(np.bincount(vehicle)), values / mean - 1

    def line(power: float) -> tuple[float, AgeLine]:
        raised = age**power
        centred = raised / raised.mean() - 1
        spread = np.sum(centred**2)
        growth = np.sum(centred * excess) / spread
        residual = excess - growth * centred
        pull = centred * residual / spread
        margin = critical(confidence, len(values) - 2) * np.sqrt(np.sum(pull**2) * len(values) / (len(values) - 2))
        if vehicles >= MIN_VEHICLES:
            variance = np.sum(np.bincount(vehicle, pull) ** 2) * vehicles / (vehicles - 1)
            margin = max(margin, critical(confidence, vehicles - 1) * np.sqrt(variance))
        pivot = float(raised.mean() ** (1 / power))
        return float(np.sum(residual**2)), AgeLine(mean, mean_margin, float(growth), float(margin), pivot, power)

    (straight_squares, straight), *curves = map(line, GROWTH_POWERS)
    # A growth above 1 would give young vehicles a negative cost.
    squares, curve = min(curves, key=lambda found: (found[1].growth > 1, found[0]))
    better = (straight_squares - squares) * len(values) > CLEARLY_BETTER * squares or straight.growth > 1
    return curve if better and straight.rises and curve.growth <= 1 else straight


@dataclass(frozen=True)
class CostCurve:
    """The costs of a vehicle's life. The arrays have a place for each draw of the estimated inputs.

    Failures mount as Ω(l) = exp(log_lambda)·l^beta. One at the age l costs Σ factor·l^power, over `terms` of
    (factor, power). Without a `half_life` the whole price is lost at once.
    """

    price: float
    half_life: float | None
    beta: Floats
    log_lambda: Floats
    terms: tuple[tuple[Floats, float], ...]

    def draws(self, which: Ints) -> "CostCurve":
        """The curve of these draws alone."""
        terms = tuple((factor[which], power) for factor, power in self.terms)
        return CostCurve(self.price, self.half_life, self.beta[which], self.log_lambda[which], terms)

    def loss_of_value(self, age: Floats) -> Floats:
        """The price less the resale value."""
        return self.price * (-np.expm1(-np.log(2) * age / self.half_life) if self.half_life else np.ones_like(age))

    def loss_rate(self, age: Floats) -> Floats:
        """The value that one more usage unit takes off."""
        if not self.half_life:
            return np.zeros_like(age)
        return self.price * np.log(2) / self.half_life * np.exp2(-age / self.half_life)

    def repairs(self, age: Floats) -> Floats:
        """C(l): the expected cost of repairs and downtime up to this age."""
        mean_cost = sum(factor * age**power * self.beta / (self.beta + power) for factor, power in self.terms)
        return np.exp(self.log_lambda + self.beta * np.log(age)) * mean_cost

    def repair_rate(self, age: Floats, since_overhaul: Floats | None = None) -> Floats:
        """The expected cost of one more usage unit. Where overhauls restart the flow, it follows its own clock."""
        clock = np.maximum(age if since_overhaul is None else since_overhaul, SEARCHED_AGES[0])
        flow = self.beta * np.exp(self.log_lambda + (self.beta - 1) * np.log(clock))
        return flow * sum(factor * age**power for factor, power in self.terms)

    def per_usage(self, age: Floats) -> Floats:
        """c(l): all costs up to this age, for each usage unit."""
        return (self.loss_of_value(age) + self.repairs(age)) / age

    def cheapest_age(self) -> Floats:
        """The age with the least c(l). It is infinite where c only falls, and 0 where a new vehicle is cheapest."""

        def slope(age: Floats, which: Ints) -> Floats:
            """c falls while the next unit costs less than the units so far."""
            curve = self.draws(which)
            return curve.loss_rate(age) + curve.repair_rate(age) - curve.per_usage(age)

        with np.errstate(all="ignore"):
            # With a resale value c may rise before it falls, so the search starts from the best of many ages.
            least = np.argmin(np.nan_to_num(self.per_usage(SEARCHED_AGES[:, None]), nan=np.inf), axis=0)
            inner = np.clip(least, 1, len(SEARCHED_AGES) - 2)
            bracket = SEARCHED_AGES[inner - 1], SEARCHED_AGES[inner + 1]
            root = elementwise.find_root(slope, bracket, args=(np.arange(len(least)),))
        return np.where(least == 0, 0.0, np.where(root.success & (least == inner), root.x, np.inf))
