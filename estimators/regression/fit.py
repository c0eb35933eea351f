"""Fits a design by maximum likelihood.

statsmodels' Poisson GLM fits each design whose matrix is small enough to write out. It cannot integrate a power law
over a cell, nor hold a column for each of thousands of vehicles. Those designs are fitted here by Newton's method,
with the strata absorbed. The tests hold both ways to the same answer.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from threading import Lock

import numpy as np
from scipy import linalg, sparse
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

from estimators.estimate import Bools, Floats, Ints, divide, sum_by
from estimators.regression.design import Design

MOST_MATRIX_ENTRIES = 150_000
MOST_TABLE_ENTRIES = 4_000_000
MOST_ITERATIONS = 60
# The search ends when the next step, squared, is this small in units of the standard error.
TOLERANCE = 1e-6
# A combination of effects with less than this share of its columns' information cannot be told from the others.
ALIASED = 1e-9
# Python's warning filters belong to the process, so only one thread at a time may change them.
_QUIETING = Lock()


def cross_table(row: Ints, column: Ints, values: Floats, shape: tuple[int, int]) -> Floats:
    """Sums of `values` by row and column."""
    return sum_by(row * shape[1] + column, values, shape[0] * shape[1]).reshape(shape)


def summed_effects(key: Ints, keys: int, values: Floats, code: Ints, effects: Floats) -> Floats:
    """For each key, the sum over its cells of `values` times the row `code` of `effects`."""
    shape = keys, len(effects)
    if shape[0] * shape[1] <= MOST_TABLE_ENTRIES and effects.shape[1] > 1:
        return cross_table(key, code, values, shape) @ effects
    return np.asarray(sparse.coo_array((values, (key, code)), shape) @ effects).reshape(keys, -1)


class Likelihood:
    """A design's likelihood at given effects, with each stratum's level at its best."""

    def __init__(self, design: Design, effects: Floats) -> None:
        self.design, self.effects = design, effects
        mass = design.exposure
        self.log_age: Floats = np.zeros(0)
        self.log_age_variance: Floats = np.zeros(0)
        if design.power:
            integral, self.log_age, self.log_age_variance = design.power.moments(1 + effects[0])
            mass = mass * integral
        for term in design.terms:
            mass = mass * np.exp(effects[design.places[term.name]])[term.code]
        self.totals, self.masses = design.totals, sum_by(design.stratum, mass, design.strata)
        self.expected: Floats = mass * divide(self.totals, self.masses)[design.stratum]

    def value(self, observed: Floats) -> float:
        """The log-likelihood, but for a constant. `observed` is from `observed_totals`."""
        failed = self.totals > 0
        return float(np.sum(observed * self.effects) - np.sum(self.totals[failed] * np.log(self.masses[failed])))

    @cached_property
    def by_stratum(self) -> Floats:
        """The failures expected in each stratum and level. The first column is weighted by log age."""
        design, expected = self.design, self.expected
        aged = sum_by(design.stratum, expected * self.log_age, design.strata) if design.power else 0 * self.totals
        tables = (cross_table(design.stratum, t.code, expected, (design.strata, t.levels)) for t in design.terms)
        return np.column_stack([aged, *tables])

    @cached_property
    def products(self) -> Floats:
        """The information that the effects would have if the strata's levels were known."""
        design, expected = self.design, self.expected
        upper, diagonal = np.zeros((design.size, design.size)), self.by_stratum.sum(axis=0)
        for one, other in combinations(design.terms, 2):
            table = cross_table(one.code, other.code, expected, (one.levels, other.levels))
            upper[design.places[one.name], design.places[other.name]] = table
        if design.power:
            aged = expected * self.log_age
            diagonal[0] = np.sum(aged * self.log_age + expected * self.log_age_variance)
            for term in design.terms:
                upper[0, design.places[term.name]] = sum_by(term.code, aged, term.levels)
        return upper + upper.T + np.diag(diagonal)

    def information(self, basis: Floats) -> Floats:
        """The information on the coefficients of `basis`, less what the strata's levels take of it."""
        absorbed = (self.by_stratum @ basis) * np.sqrt(divide(1, self.totals))[:, None]
        return basis.T @ self.products @ basis - absorbed.T @ absorbed


def observed_totals(design: Design) -> Floats:
    """The failures at each level, after the sum of their scaled log ages: all that the effects' score needs."""
    power = design.power
    aged = np.sum(power.log_ages) - np.sum(design.count) * power.log_scale if power else 0.0
    return np.concatenate([[aged], *(sum_by(term.code, design.count, term.levels) for term in design.terms)])


@dataclass(frozen=True)
class Fit:
    """A fitted design. `effects` holds β − 1 and then each level's log effect, at the design's `places`.

    `covariance` is theirs under Poisson counts. Only combinations that are `estimable` have a meaning: the columns
    of `aliased` are the ways in which the effects can move without changing the fit.
    """

    design: Design
    effects: Floats
    covariance: Floats
    aliased: Floats
    rank: int

    @cached_property
    def likelihood(self) -> Likelihood:
        """The likelihood at its maximum, with the failures expected in each cell."""
        return Likelihood(self.design, self.effects)

    def estimable(self, weights: Floats) -> Bools:
        """Which columns of `weights` are combinations of effects that the data determine."""
        return np.asarray(np.abs(self.aliased.T @ weights).max(axis=0, initial=0) < 1e-5)


def fit_design(design: Design, near: Fit | None = None) -> Fit | None:
    """The fit, or None where nothing failed or the likelihood has no maximum.

    The search starts from the effects of the terms that the design shares with a fit `near` it.
    """
    design = design.without_empty_levels()
    if not design.count.any():
        return None
    summed, effects = design.summed(), np.zeros(design.size)
    for name in design.places.keys() & near.design.places.keys() if near else ():
        effects[design.places[name]] = near.effects[near.design.places[name]] if near else 0
    with np.errstate(all="ignore"):
        start = Likelihood(summed, effects)
        priors = [design.power.prior_sd if design.power else np.inf, *(term.prior_sd for term in design.terms)]
        precision = np.repeat(np.array(priors) ** -2.0, [1, *(term.levels for term in design.terms)])
        basis, aliased = _free_directions(start, precision)
        small = len(summed.count) * (basis.shape[1] + np.count_nonzero(start.totals)) <= MOST_MATRIX_ENTRIES
        found = _by_statsmodels(start, basis) if small and not design.power and not precision.any() else None
        found = found or _by_newton(start, basis, precision)
    if found is None:
        return None
    best, likelihood, covariance = found
    fit = Fit(design, best, basis @ covariance @ basis.T, aliased, basis.shape[1])
    if summed is design:
        # The search has just worked this out.
        vars(fit)["likelihood"] = likelihood
    return fit


def _free_directions(start: Likelihood, precision: Floats) -> tuple[Floats, Floats]:
    """Directions of the effects that the data determine, each of unit information; and those that they do not."""
    design = start.design
    basis = linalg.block_diag(np.ones((1, 1)), *(term.basis for term in design.terms))
    size = np.sqrt(np.einsum("lk,lk->k", basis, (start.products + np.diag(precision)) @ basis))
    basis = basis / np.where(size > 0, size, 1)
    values, vectors = np.linalg.eigh(start.information(basis) + (basis.T * precision) @ basis)
    free = values > ALIASED
    aliased = basis @ vectors[:, ~free]
    return basis @ vectors[:, free] / np.sqrt(values[free]), linalg.orth(aliased) if aliased.size else aliased


Found = tuple[Floats, Likelihood, Floats]


def _by_statsmodels(start: Likelihood, basis: Floats) -> Found | None:
    """The effects, their likelihood and the coefficients' covariance, with a column for each stratum that failed."""
    design, free = start.design, basis.shape[1]
    rows = np.flatnonzero(start.expected > 0)
    columns = sum((basis[design.places[t.name]][t.code[rows]] for t in design.terms), np.zeros((len(rows), free)))
    matrix = np.column_stack([columns, design.stratum[rows, None] == np.flatnonzero(start.totals)])
    if len(rows) <= matrix.shape[1]:
        return None
    with _QUIETING, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model = GLM(design.count[rows], matrix, Poisson(), exposure=start.expected[rows], hasconst=True)
            result = model.fit(np.zeros(matrix.shape[1]), maxiter=12, tol=TOLERANCE, wls_method="qr")
        except (ValueError, np.linalg.LinAlgError):
            # Its steps are never shortened, so it can overshoot where Newton's method below still finds the maximum.
            return None
    if not result.converged:
        return None
    effects = start.effects + basis @ result.params[:free]
    return effects, Likelihood(design, effects), result.cov_params()[:free, :free]


def _by_newton(likelihood: Likelihood, basis: Floats, precision: Floats) -> Found | None:
    """The same, with the strata absorbed. A step that would lower the likelihood is halved."""
    design, observed = likelihood.design, observed_totals(likelihood.design)
    prior = (basis.T * precision) @ basis + 1e-12 * np.eye(basis.shape[1])

    def height(at: Likelihood) -> float:
        return at.value(observed) - float(np.sum(precision * at.effects**2)) / 2

    for _ in range(MOST_ITERATIONS):
        information = likelihood.information(basis) + prior
        if not np.isfinite(information).all():
            return None
        covariance = np.linalg.pinv(information, rcond=1e-14, hermitian=True)
        score = basis.T @ (observed - likelihood.by_stratum.sum(axis=0) - precision * likelihood.effects)
        step = basis @ (covariance @ score)
        if abs(score @ covariance @ score) < TOLERANCE:
            return likelihood.effects + step, likelihood, covariance
        trials = (Likelihood(design, likelihood.effects + step / 2**halvings) for halvings in range(30))
        floor = height(likelihood) - 1e-13 * abs(height(likelihood))
        if (better := next((trial for trial in trials if floor <= height(trial) < np.inf), None)) is None:
            return None
        likelihood = better
    return None
