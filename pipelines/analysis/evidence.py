"""The models stage: turns the estimates into the models' inputs, each with draws from resampled fleets.

One set of resampled fleets serves every input and entry, so inputs stay as correlated as they are in the data.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from estimators.distributions import REJECTION_LEVEL, Fit, choose_fit
from estimators.draws import repeatable_draws
from estimators.estimate import MIN_VEHICLES, TOO_FEW_VEHICLES, Bools, Floats, Ints, critical, divide, sum_by
from estimators.families import FAMILIES, from_free, jacobian, nudges, to_free
from estimators.frailty import frailty_variance
from estimators.goodness import goodness_of_fit
from estimators.growth import Growth, Tallies, fit_growth, growth_estimates, vehicle_influence
from estimators.histories import tally
from estimators.metrics import METRICS, unit_label
from estimators.models.labor import Labor
from estimators.models.scenario import evaluate
from estimators.models.sheet import Evidence, Missing
from estimators.rates import poisson_limits
from estimators.results import FLEET, Results
from estimators.text import Text
from estimators.trend import IMPROVING, WEARING_OUT, trend_tests
from pipelines.analysis.core import NO_HOURS, NOT_OBSERVED
from pipelines.analysis.fleet import NO_DOWNTIME_LOG, NO_FAILURE_LOG, Fleet
from pipelines.analysis.repairs import ASSUMED, CLASSES, MEASURES, NOT_RECORDED, fit_class, rejection
from pipelines.definitions.errors import InputError, suggest

FITTED_FROM = 10
MOST_STRETCHES = 2_000_000
NO_FAILURES = Text("No failure was seen.")


def members(fleet: Fleet, group: Mapping[str, str | int], owner: str = "A model entry") -> Bools:
    """The vehicles that have all of these attribute values."""
    chosen = np.ones(fleet.size, bool)
    for name, label in group.items():
        grouping = fleet.attribute(name)
        if grouping is None:
            raise InputError(
                f'{owner} has the group "{name}", which is no vehicle attribute. '
                f"{suggest(name, fleet.timeline.attributes.columns)}"
            )
        if (place := grouping.find(str(label))) is None:
            raise InputError(
                f'{owner} has the group {name} = "{label}", which no vehicle has. '
                f"{suggest(str(label), grouping.labels)}"
            )
        chosen &= grouping.code == place
    return chosen


def add_models(fleet: Fleet, results: Results) -> None:
    for table, entry in fleet.config.entries():
        members(fleet, getattr(entry, "group", {}), f'[[{table}]] "{entry.name}"')
    weights = _resampled_fleets(fleet.size)
    gathered = cache(lambda group: _Facts(fleet, results, members(fleet, dict(group)), weights).evidence())
    results.add_sheets(evaluate(fleet.config, lambda group: gathered(tuple(sorted(group.items()))), fleet.confidence))


def _resampled_fleets(vehicles: int) -> Ints:
    """How often each vehicle is drawn into each fleet. The first row is the real fleet."""
    random, weights = repeatable_draws(), np.ones((1000 if vehicles <= 2000 else 400, vehicles), np.uint8)
    for row in weights[1:] if vehicles else ():
        row[:] = np.bincount(random.randint(vehicles, size=vehicles, dtype=np.int64), minlength=vehicles)
    return weights


class _Facts:
    def __init__(self, fleet: Fleet, results: Results, chosen: Bools, weights: Ints) -> None:
        self.fleet, self.results, self.chosen, self.weights = fleet, results, chosen, weights
        self.whole = bool(chosen.all())
        self.histories = fleet.histories if self.whole else fleet.histories.of_vehicles(chosen)[0]
        self.rows = chosen[fleet.failure["vehicle"]]

    def total(self, per_vehicle: Floats, whole: bool = False) -> Floats:
        return np.einsum("bv,v->b", self.weights, per_vehicle if whole else per_vehicle * self.chosen)

    def by_vehicle(self, rows: Bools, values: Floats | None = None) -> Floats:
        return sum_by(self.fleet.failure["vehicle"][rows], None if values is None else values[rows], self.fleet.size)

    def ratio(self, top: Floats, bottom: Floats, fault: str, if_none: str) -> Floats | Missing:
        if fault or not bottom[self.chosen].any():
            return Missing(cause=fault or if_none)
        with np.errstate(all="ignore"):
            return self.total(top) / self.total(bottom)

    def mean(self, rows: Bools, values: Floats) -> Floats | Missing:
        rows = rows & np.isfinite(values)
        return self.ratio(self.by_vehicle(rows, values), self.by_vehicle(rows), "", NOT_RECORDED)

    def evidence(self) -> Evidence:
        fleet = self.fleet
        vehicles = int(np.sum(self.chosen & ((fleet.sums["usage"] > 0) | (fleet.sums["hours_up"] > 0))))
        facts, unit = self._flow() | self._time() | self._fits(), unit_label(METRICS["usage"], fleet.plan.unit)
        if vehicles < MIN_VEHICLES:
            return Evidence(facts, caveat=Text("Under five vehicles give no limits."), unit=unit)
        # Percentiles of resampled values are too narrow for few vehicles; Hesterberg's wider tail makes up for it.
        tail = special.ndtr(-np.sqrt(vehicles / (vehicles - 1)) * critical(fleet.confidence, vehicles - 1))
        return Evidence(facts, float(tail), unit=unit)

    def _flow(self) -> dict[str, Any]:
        fleet, sums, failure, histories = self.fleet, self.fleet.sums, self.fleet.failure, self.histories
        omega = self.ratio(sums["failures"], sums["usage"], fleet.no_flow, NOT_OBSERVED)
        current = (failure["window"] >= 0) & (failure["cause"] < 2) & (failure["repair_class"] == 0)
        recent, days = fleet.column("recent_usage"), fleet.column("recent_days")
        running = np.maximum(days - fleet.column("recent_observed_storage") / 24, 0)
        undated = Text("There is no dated usage in the last 365 days.")
        serving = fleet.column("in_service") & self.chosen
        facts: dict[str, Any] = {
            "omega": omega,
            "usage_per_current_repair": self.ratio(sums["usage"], self.by_vehicle(current), fleet.no_flow, NO_FAILURES),
            "daily_usage": self.ratio(
                running if fleet.plan.unit == "days" else recent, running, fleet.no_usage, undated
            ),
            "failure_cost": self.mean(fleet.technical & (failure["repair_class"] < 2), failure["cost"]),
            "vehicles": np.array([float(serving.sum())])
            if fleet.plan.period
            else Missing(cause=Text("The logs have no dates.")),
            "ages": (fleet.column("age")[serving], divide(recent, running)[serving])
            if running[serving].any()
            else Missing(cause=undated),
        }
        if isinstance(omega, Missing):
            return facts | dict.fromkeys(("first_failure", "cumulative", "frailty", "beta", "lambda"), omega)
        sign = self.results.value("trend.verdict", FLEET) or 0
        verdict = (
            {1: WEARING_OUT, -1: IMPROVING}.get(int(sign))
            if self.whole
            else trend_tests(histories, fleet.confidence).verdict
        )
        if verdict in (WEARING_OUT, IMPROVING):
            facts["constant_flow"] = Text(
                "The model assumes a constant failure flow, but the verdict is: {verdict}.", verdict=verdict
            )
        facts["omega_upper"] = float(poisson_limits(len(histories.age), fleet.confidence)[1] / histories.usage.sum())
        facts |= {"youngest": histories.start.min(), "oldest": histories.end.max(), "counts": self._counts}
        return facts | self._power_law(omega) | {"frailty": self._frailty()}

    def _power_law(self, omega: Floats) -> dict[str, Any]:
        fit = fit_growth("power_law", Tallies.of(self.histories))
        if not isinstance(fit, Growth):
            with np.errstate(divide="ignore"):
                first = 1 / omega if omega[0] else Missing(cause=NO_FAILURES)
            return {"first_failure": first, "cumulative": lambda age: omega * age} | dict.fromkeys(
                ("beta", "lambda"), Missing(cause=fit)
            )
        level, slope = (self.total(pulls) - pulls.sum() for pulls in vehicle_influence(fit, self.histories))
        with np.errstate(all="ignore"):
            beta, log_lambda = fit.parameters(fit.log_level + level, fit.slope + slope)
            return {
                "beta": beta,
                "lambda": np.exp(log_lambda),
                "beta_lower": growth_estimates(fit, self.histories, self.fleet.confidence)[0].lower or 0,
                "first_failure": np.exp(-log_lambda / beta),
                "cumulative": lambda age: np.exp(log_lambda + beta * np.log(age)),
            }

    def _frailty(self) -> Floats | Missing:
        """Its draws follow the moment estimate, which is a ratio of sums."""
        counts, expected = self.histories.failures, self.histories.expected()
        if np.count_nonzero(expected) < MIN_VEHICLES:
            return Missing(cause=TOO_FEW_VEHICLES)
        moments = divide(self.total((counts - expected) ** 2 - counts), self.total(expected**2), np.nan)
        return np.maximum(frailty_variance(counts, expected) + moments - moments[0], 0)

    def _counts(self, length: float) -> Ints:
        """The failures in each whole stretch of this length that the windows hold."""
        histories = self.histories
        stretches = np.floor((histories.end - histories.start) / length)
        if stretches.sum() > MOST_STRETCHES:
            return np.empty(0, np.int64)
        place = np.maximum(np.ceil((histories.age - histories.start[histories.window]) / length) - 1, 0)
        stretch = ((np.cumsum(stretches) - stretches)[histories.window] + place)[place < stretches[histories.window]]
        return np.bincount(stretch.astype(np.int64), minlength=int(stretches.sum()))

    def _time(self) -> dict[str, Any]:
        fleet, sums, failure = self.fleet, self.fleet.sums, self.fleet.failure
        engine, operational = fleet.plan.unit == "h", failure["cause"] == 1
        hours, failures, inside = sums["covered_up"], sums["timed"], failure["timed"]
        fault = fleet.no_states if "failures" in fleet.plan.logs else NO_FAILURE_LOG
        if engine:
            hours, failures, inside, fault = sums["usage"], sums["failures"], failure["window"] >= 0, fleet.no_flow
        outage, durations = (
            self.mean(fleet.technical, failure["outage"]),
            failure["outage"][fleet.technical & self.rows],
        )
        if isinstance(outage, Missing):
            outage = self.ratio(
                sums["duration"], sums["repairs"], fleet.no_states, Text("No finished repair has a duration.")
            )
            durations = fleet.repair["duration"][self.chosen[fleet.repair["vehicle"]]]
        service = sums["hours_maintenance"] + sums["hours_diagnostic"]
        in_use = sums["hours_up"] + sums["hours_repair"] + service + sums["hours_waiting"]
        no_downtime = "" if "downtime" in fleet.plan.logs else NO_DOWNTIME_LOG
        states = {"up": sums["hours_up"], "repair": sums["hours_repair"], "service": service}
        return {
            "engine_hours": engine,
            "mtbf_hours": self.ratio(hours, failures, fault, NO_FAILURES),
            "outage": outage,
            "exponential_repair": _exponential_check(durations),
            "operational_rate": self.ratio(
                self.by_vehicle(operational & inside),
                hours,
                fault or ("" if "failures" in fleet.plan.logs else NO_FAILURE_LOG),
                NO_HOURS,
            ),
            "restored_share": lambda task_hours: self.mean(
                operational, np.maximum(1 - failure["outage"] / task_hours, 0)
            ),
            "availability": self.ratio(sums["hours_up"], in_use, fleet.no_states, NO_HOURS),
        } | {name: self.ratio(values, in_use, no_downtime, NO_HOURS) for name, values in states.items()}

    def _fits(self) -> dict[str, Any]:
        """From the group's own values if it has ten, else from the fleet's."""
        facts: dict[str, Any] = {}
        for (measure, kind), assumed in ASSUMED.items():
            of_class = self.fleet.failure["repair_class"] == CLASSES.index(kind)
            values = self.fleet.failure[MEASURES[measure]]
            own = not self.whole and np.sum(of_class & self.rows & (values > 0)) >= FITTED_FROM
            rows = of_class & self.rows if own else of_class
            if np.sum(rows & (values > 0)) < FITTED_FROM:
                continue
            fits = (
                fit_class(self.fleet, measure, rows)
                if own
                else self.results.details["RepairFits", ("repair_class", kind)].measures[measure].fits
            )
            rows = rows & (values > 0)
            if chosen := choose_fit(fits, assumed):
                facts[f"{kind}_{measure}"] = self._drawn(chosen, rows, values)
                facts[f"{kind}_{measure}_family"] = rejection(fits, assumed)
            if kind == "medium" and fits[assumed].values:
                name = "medium_labor_sd" if measure == "labor" else "medium_duration_scale"
                facts[name] = self._drawn(fits[assumed], rows, values).parameters[-1]
        return facts

    def _drawn(self, fit: Fit, rows: Bools, values: Floats) -> Labor:
        """One Newton step from the fit stands in for fitting each resampled fleet anew."""
        family, vehicle = FAMILIES[fit.family], self.fleet.failure["vehicle"][rows]
        free, values = to_free(family, fit.values), values[rows]
        scores = jacobian(
            lambda at: family.log_density(values, *from_free(family, at)), free, nudges(family, fit.values)
        )
        totals = np.array(
            [self.total(sum_by(vehicle, score - score.mean(), self.fleet.size), whole=True) for score in scores]
        )
        moves = np.einsum("ij,jb->ib", np.asarray(fit.covariance), totals - totals[:, :1])
        return Labor(fit.family, from_free(family, free[:, None] + moves))


def _exponential_check(durations: Floats) -> str:
    values, counts = tally(durations[durations > 0])
    if counts.sum() < FITTED_FROM:
        return ""
    family = FAMILIES["exponential"]
    with np.errstate(all="ignore"):
        p = goodness_of_fit(family, family.fit(values, counts / counts.sum()), values, counts * 1.0).value
    if p is None or p >= REJECTION_LEVEL:
        return ""
    return Text("The model assumes exponential repair times, but the data reject that (p = {p}).", p=p)
