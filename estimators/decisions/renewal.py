"""What a repair or an overhaul achieves: a power law in virtual age (Kijima's type II).

A vehicle fails at the rate λ·β·v^(β−1), where its virtual age v grows with usage. Each repair takes the share
ρ_repair off v, and each overhaul the share ρ_overhaul. A ρ of 0 is as bad as old, and one of 1 as good as new.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy import optimize, special
from scipy.linalg import lapack

from estimators.decisions.life_fits import LIKELIHOOD_RATIO
from estimators.estimate import Bools, Estimate, Floats, Ints, critical, sum_by, unavailable
from estimators.histories import Histories, run_starts
from estimators.results import Detail
from estimators.text import Text

MIN_RENEWAL_FAILURES = 20
MIN_OVERHAULS = 3
# The fit passes over its spells some hundred times, so a larger fleet is thinned to about this many.
MOST_SPELLS = 20_000
# Twice the gain in log-likelihood at which unlike vehicles are plain without the dispersion's word: p = 0.001.
PLAINLY_UNLIKE = 9.5

# The places of the parameters, and their bounds. The optimizer sees ln β and a stretched ρ.
SHAPE, REPAIR, OVERHAUL, LEVEL, FRAILTY = range(5)
BOUNDS = np.array([(np.log(0.1), np.log(20)), (0, 1), (0, 1), (-10, 10), (1e-6, 20)])
# Over a hundred repairs a ρ of 0.01 already matters, so the optimizer's scale is stretched near 0.
STRETCH = 5.0


@dataclass(frozen=True)
class RenewalFit(Detail):
    """The parameters with their limits, and the `gain` in log-likelihood over minimal repair.

    `covariance` is that of ln β, ln λ and ρ_overhaul. `mean_spacing` is the mean usage between failures.
    """

    beta: Estimate
    scale: Estimate
    rho_repair: Estimate
    rho_overhaul: Estimate
    gain: Estimate
    minimal_repair_beta: float
    mean_spacing: float
    covariance: Floats


def overhaul_wear_factor(beta: Floats | float, rho: Floats | float) -> Floats:
    """The failures between regular overhauls that take off the share `rho`, over those between perfect ones.

    With an overhaul every T, the virtual age settles to run from (1 − ρ)·T/ρ to T/ρ. Repairs are taken as minimal.
    """
    rho = np.asarray(rho, float)
    with np.errstate(all="ignore"):
        return np.where(rho > 0, (1 - (1 - rho) ** beta) / rho**beta, np.inf)


@dataclass(frozen=True)
class Spells:
    """The stretches of usage between one repair or overhaul and the next, in order of window and age.

    A spell ends in a failure, an overhaul, both, or the window's end. Only the `counted` ones enter the likelihood.
    The first spell of a window `opens` it, and the vehicle had run `unseen` by then.
    """

    vehicle: Ints
    length: Floats
    failed: Bools
    overhauled: Bools
    counted: Bools
    opens: Bools
    unseen: Floats
    vehicles_left_out: int = 0


def spells_of(histories: Histories, from_new: Bools, overhaul_window: Ints, overhaul_age: Floats) -> Spells:
    """A window that does not open on a new vehicle (`from_new`) counts from its first overhaul, if it has one.

    Failures at one age are one visit to the workshop, and count once.
    """
    usable = from_new.copy()
    usable[overhaul_window] = True
    events_of = sum_by(histories.vehicle, usable * (histories.window_failures + 1), histories.vehicles)
    stride = max(int(np.ceil(events_of.sum() / MOST_SPELLS)), 1)
    chosen = (np.cumsum(events_of > 0) - 1) % stride == 0
    usable &= chosen[histories.vehicle]

    def events(window: Ints, age: Floats, failed: bool = False, overhauled: bool = False) -> pl.DataFrame:
        kept = usable[window]
        columns = {"window": window[kept].astype(np.int64), "age": age[kept].astype(float)}
        return pl.DataFrame(columns).with_columns(failed=pl.lit(failed), overhauled=pl.lit(overhauled))

    ends = pl.concat(
        [
            events(histories.window, histories.age, failed=True),
            events(overhaul_window, overhaul_age, overhauled=True),
            events(np.arange(len(usable)), histories.end),
        ]
    )
    ends = ends.group_by("window", "age").agg(pl.col("failed", "overhauled").any()).sort("window", "age")
    ends = ends.with_columns(overhauls_before=pl.col("overhauled").cum_sum().over("window") - pl.col("overhauled"))
    window, age = ends["window"].to_numpy(), ends["age"].to_numpy()
    opens = run_starts(window)
    length = age - np.where(opens, histories.start[window], np.roll(age, 1))
    return Spells(
        vehicle=np.cumsum(run_starts(histories.vehicle[window])) - 1,
        length=length,
        failed=ends["failed"].to_numpy(),
        overhauled=ends["overhauled"].to_numpy(),
        counted=(from_new[window] | (ends["overhauls_before"].to_numpy() > 0)) & (length > 0),
        opens=opens,
        unseen=histories.start[window[opens]],
        vehicles_left_out=int(np.sum((events_of > 0) & ~chosen)),
    )


def _rho(stretched: float) -> float:
    return float(np.clip(np.expm1(STRETCH * stretched) / np.expm1(STRETCH), 0, 1))


class _Likelihood:
    """The log-likelihood and its gradient. Each vehicle's own level is gamma distributed, and integrated out.

    LEVEL is the logarithm of the expected failures over those seen, which keeps it apart from β and ρ. FRAILTY is
    the variance of the vehicles' levels.
    """

    def __init__(self, spells: Spells) -> None:
        self.spells, self.failed = spells, spells.failed & spells.counted
        self.failures = float(self.failed.sum())
        # Ages are taken in units of the mean usage between failures.
        self.spacing = float(spells.length[spells.counted].sum()) / self.failures
        self.length, self.unseen = spells.length / self.spacing, spells.unseen / self.spacing
        self.counts = np.bincount(spells.vehicle, self.failed)
        # How many vehicles had more than 0, 1, 2, ... failures.
        self.exceeding = len(self.counts) - np.cumsum(np.bincount(self.counts.astype(np.int64)))
        self.log_scale = 0.0

    def _opening_age(self, rho: float) -> Floats:
        """The virtual age when a window opens, had the unseen failures come evenly at the fleet's rate."""
        repairs = np.floor(self.unseen)
        kept = repairs if rho < 1e-12 else (1 - rho) * (1 - (1 - rho) ** repairs) / rho
        return kept + self.unseen - repairs

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        spells, beta, frailty = self.spells, np.exp(parameters[SHAPE]), parameters[FRAILTY]
        rho_repair, rho_overhaul = _rho(parameters[REPAIR]), _rho(parameters[OVERHAUL])

        # The age at a spell's end is its length plus what was kept of the age before: a two-band linear system.
        kept = np.where(spells.overhauled, 1 - rho_overhaul, 1 - rho_repair) * ~np.roll(spells.opens, -1)
        bands, added = np.array([np.ones(len(kept)), -kept], order="F"), self.length.copy()
        opening = self._opening_age(rho_repair)
        added[spells.opens] += opening
        end = np.maximum(lapack.dtbtrs(bands, added, uplo="L", diag="U")[0], 1e-12)
        start = np.maximum(end - self.length, 1e-12)

        log_end, log_start = np.log(end), np.log(start)
        at_end, at_start = np.exp(beta * log_end) * spells.counted, np.exp(beta * log_start) * spells.counted
        exposure = np.bincount(spells.vehicle, at_end - at_start)
        self.log_scale = float(parameters[LEVEL] + np.log(self.failures / exposure.sum()))
        expected, ranks = np.exp(self.log_scale) * exposure, np.arange(len(self.exceeding))
        log_ages, log_spread = np.sum(log_end[self.failed]), np.log1p(frailty * expected)
        value = (
            self.failures * (self.log_scale + np.log(beta))
            + (beta - 1) * log_ages
            + np.sum(self.exceeding * np.log1p(frailty * ranks))
            - np.sum((self.counts + 1 / frailty) * log_spread)
        )

        gradient = np.empty(len(parameters))
        own_level = (1 + frailty * self.counts) / (1 + frailty * expected)
        gradient[LEVEL] = self.failures - np.sum(own_level * expected)
        gradient[FRAILTY] = np.sum(self.exceeding * ranks / (1 + frailty * ranks)) + np.sum(
            (log_spread / frailty - own_level * expected) / frailty
        )
        # The loss for one more unit of each spell's exposure.
        weight = (own_level * np.exp(self.log_scale) + gradient[LEVEL] / exposure.sum())[spells.vehicle]
        gradient[SHAPE] = self.failures + beta * (log_ages - np.sum(weight * (at_end * log_end - at_start * log_start)))
        # The gain for one more unit of virtual age in a spell, and then with all that it carries into later spells.
        by_age = ((beta - 1) * self.failed - beta * weight * at_end) / end + beta * weight * at_start / start * (
            ~spells.opens | (start > 1e-9)
        )
        carried = lapack.dtbtrs(bands, by_age, uplo="L", trans="T", diag="U")[0]
        by_rho = -np.roll(carried * ~spells.opens, -1) * end
        nudge = 1e-7 if rho_repair < 0.5 else -1e-7
        by_opening = np.sum(carried[spells.opens] * (self._opening_age(rho_repair + nudge) - opening)) / nudge
        gradient[REPAIR] = np.sum(by_rho[~spells.overhauled]) + by_opening
        gradient[OVERHAUL] = np.sum(by_rho[spells.overhauled])
        gradient[[REPAIR, OVERHAUL]] *= STRETCH * np.exp(STRETCH * parameters[[REPAIR, OVERHAUL]]) / np.expm1(STRETCH)
        return float(value), gradient

    def maximize(self, start: Floats, free: list[int], tolerance: float = 1e-3) -> tuple[Floats, float]:
        """The best parameters and their log-likelihood, moving only those that are `free`."""
        parameters, unit = start.copy(), np.sqrt(self.failures)

        def loss(scaled: Floats) -> tuple[float, Floats]:
            parameters[free] = scaled / unit
            value, gradient = self(parameters)
            return -value, -gradient[free] / unit

        options = {"gtol": tolerance, "ftol": 1e-13, "maxfun": 200}
        found = optimize.minimize(
            loss, start[free] * unit, jac=True, method="L-BFGS-B", bounds=BOUNDS[free] * unit, options=options
        )
        parameters[free] = found.x / unit
        return parameters, -float(found.fun)

    def reported(self, parameters: Floats) -> Floats:
        """ln β, ln λ in the fleet's unit, and ρ_overhaul."""
        self(parameters)
        log_lambda = self.log_scale - np.exp(parameters[SHAPE]) * np.log(self.spacing)
        return np.array([parameters[SHAPE], log_lambda, _rho(parameters[OVERHAUL])])

    def covariance(self, best: Floats, free: list[int]) -> Floats:
        """Of the `reported` parameters, from the likelihood's curvature. One that lies on its bound is held there."""
        nudge = 1e-5
        inner = [place for place in free if BOUNDS[place, 0] + nudge < best[place] < BOUNDS[place, 1] - nudge]
        nudged = best + nudge * np.eye(len(best))[inner]
        information = (self(best)[1] - np.array([self(near)[1] for near in nudged]))[:, inner] / nudge
        change = (np.array([self.reported(near) for near in nudged]) - self.reported(best)) / nudge
        return change.T @ np.linalg.pinv((information + information.T) / 2) @ change

    def limit(self, best: Floats, peak: float, free: list[int], place: int, side: int, reach: float) -> float:
        """Where the profile likelihood of one parameter has fallen by reach²/2, below (side 0) or above (1)."""
        bound, others = BOUNDS[place, side], [other for other in free if other != place]
        room = abs(bound - best[place])
        inside, outside = (0.0, 0.0), None
        step, parameters = min(reach / np.sqrt(self.failures), room), best
        # The root of the deviance is nearly linear in the step, so false position needs few rounds.
        for _ in range(12 if room else 0):
            trial = parameters.copy()
            trial[place] = best[place] + np.sign(bound - best[place]) * step
            parameters, value = self.maximize(trial, others, tolerance=0.05)
            root = np.sqrt(2 * max(peak - value, 1e-12))
            if root < reach and step == room:
                return float(bound)
            if abs(root - reach) < 0.03 * reach:
                step = min(step * reach / root, room)
                break
            inside, outside = ((step, root), outside) if root < reach else (inside, (step, root))
            if outside is None:
                step = min(step * min(reach / root, 5), room)
            else:
                share = np.clip((reach - inside[1]) / (outside[1] - inside[1]), 0.1, 0.9)
                step = inside[0] + share * (outside[0] - inside[0])
        return float(best[place] + np.sign(bound - best[place]) * step)


def fit_renewal(spells: Spells, vehicles_differ: bool = False, confidence: float = 0.95) -> RenewalFit | str:
    """The maximum-likelihood fit with profile limits, or the reason why there is none.

    Unlike vehicles bias ρ. They get levels of their own if `vehicles_differ`, or if the likelihood plainly asks for it.
    """
    failures = int(np.sum(spells.failed & spells.counted))
    if failures < MIN_RENEWAL_FAILURES:
        return Text("Needs 20 failures of vehicles that were observed from new or from an overhaul.")
    overhauls = int(np.sum(spells.overhauled & np.roll(spells.counted & ~spells.opens, -1)))
    likelihood, rhos = _Likelihood(spells), [REPAIR, OVERHAUL] if overhauls else [REPAIR]
    with np.errstate(all="ignore"):
        best, peak, free = _best_fit(likelihood, rhos, vehicles_differ)
        minimal = np.where(np.isin(np.arange(len(best)), rhos), 0, best)
        minimal, minimal_peak = likelihood.maximize(minimal, [place for place in free if place not in rhos])
        if not (np.isfinite(peak) and BOUNDS[SHAPE, 0] < best[SHAPE] < BOUNDS[SHAPE, 1]):
            return Text("The failures do not settle a power law in virtual age.")
        reach = float(critical(confidence, failures))

        def with_limits(place: int) -> Estimate:
            found = [best[place], *(likelihood.limit(best, peak, free, place, side, reach) for side in (0, 1))]
            value, lower, upper = np.exp(found) if place == SHAPE else map(_rho, found)
            return Estimate(value, lower, upper, failures, LIKELIHOOD_RATIO)

        beta = with_limits(SHAPE)
        rho_repair = rho_overhaul = unavailable(
            Text("The flow is not shown to depend on age, so there is no age for a repair to take off."), failures
        )
        # Each ρ is chosen to make β stand out, so the test of β = 1 spends a degree of freedom on it too.
        ageless = likelihood.maximize(np.append(0.0, best[1:]), [place for place in free if place > OVERHAUL])[1]
        if beta.excludes(1) and special.chdtrc(1 + len(rhos), 2 * (peak - ageless)) < 1 - confidence:
            rho_repair = with_limits(REPAIR)
            rho_overhaul = replace(with_limits(OVERHAUL), n=overhauls) if overhauls >= MIN_OVERHAULS else rho_overhaul
        else:
            beta = replace(beta, lower=min(beta.lower or 1, 1), upper=max(beta.upper or 1, 1))
        if overhauls < MIN_OVERHAULS:
            rho_overhaul = unavailable(Text("Needs three recorded overhauls, with usage after them."), overhauls)
        covariance = likelihood.covariance(best, free)

    if FRAILTY in free:
        beta = beta.noting(Text("Vehicles differ, so each has a level of its own."))
    if spells.vehicles_left_out:
        beta = beta.noting(Text("It is fitted to an even sample of {count} vehicles.", count=len(likelihood.counts)))
    return RenewalFit(
        beta=beta,
        scale=Estimate(np.exp(likelihood.reported(best)[1]), n=failures),
        rho_repair=rho_repair,
        rho_overhaul=rho_overhaul,
        gain=Estimate(max(peak - minimal_peak, 0), n=failures),
        minimal_repair_beta=float(np.exp(minimal[SHAPE])),
        mean_spacing=likelihood.spacing,
        covariance=covariance,
    )


def _best_fit(likelihood: _Likelihood, rhos: list[int], vehicles_differ: bool) -> tuple[Floats, float, list[int]]:
    """The parameters, their log-likelihood, and which of them were free."""

    def fit(free: list[int], frailty: float) -> tuple[Floats, float, list[int]]:
        # The likelihood may have one peak near minimal repair and another near renewal.
        starts = (np.array([np.log(1.5), stretched, 0.9, 0, frailty]) for stretched in (0.05, 0.85))
        best, peak = max((likelihood.maximize(start, free) for start in starts), key=lambda found: found[1])
        return best, peak, free

    alike, unlike = [SHAPE, *rhos, LEVEL], [SHAPE, *rhos, LEVEL, FRAILTY]
    if len(likelihood.counts) < 2:
        return fit(alike, BOUNDS[FRAILTY, 0])
    with_levels = fit(unlike, 0.1)
    if vehicles_differ:
        return with_levels
    without = fit(alike, BOUNDS[FRAILTY, 0])
    return with_levels if 2 * (with_levels[1] - without[1]) > PLAINLY_UNLIKE else without
