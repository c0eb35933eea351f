import doctest
import inspect

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import fleetrel
from estimators.models.demand import due_ages
from estimators.models.entries import Demand, LifeCycle, ServiceInterval, Task, Workshop
from estimators.models.evidence import Evidence, Odometers
from estimators.models.life_cycle import evaluate_life_cycles
from estimators.models.quantity import Quantity, missing
from estimators.models.service_interval import charlier, negative_binomial
from estimators.models.sheet import Sheet
from estimators.models.vehicle_counts import correlation_of_outages, p_enough, vehicles_assured, vehicles_needed
from estimators.models.workshop import pass_through
from fleetrel import _models

TRUCKS = {
    "vehicles": 100, "days": 30, "daily_usage": 200, "usage_per_current_repair": 4000, "usage_to_overhaul": 200_000,
    "usage_to_write_off": 600_000, "current_labor_mean": 25, "current_labor_max": 70, "medium_labor_mean": 85,
    "medium_labor_sd": 20, "medium_labor_max": 150, "medium_duration_scale": 40,
}  # fmt: skip


def test_p_technical_agrees_with_a_simulated_two_state_process():
    random, vehicles = np.random.default_rng(0), 200_000
    switches = np.cumsum(random.exponential([20, 6] * 8, (vehicles, 16)), axis=1)
    in_order = np.sum(switches < 8, axis=1) % 2 == 0
    found = fleetrel.task(hours=8, mtbf_hours=20, mttr=6)["task.p_technical"].value
    assert found == pytest.approx(in_order.mean(), abs=0.003)


def test_the_vehicles_needed_are_the_fewest_that_the_binomial_allows():
    found = fleetrel.task(
        vehicles=40, hours=8, mtbf_hours=100, mttr=6, operational_loss_share=0.02, restored_share=0.5,
        other_systems=[0.9, 0.8], required_probability=0.9, required_vehicles=37,
    )  # fmt: skip
    p, needed = found["task.p_vehicle"].value, found["task.vehicles_needed"].value
    assert p == pytest.approx(0.99 * (100 + 6 * np.exp(-8 * 106 / 600)) / 106)
    assert found["task.p_task"].value == pytest.approx(0.72 * p)
    assert found["task.p_enough"].value == pytest.approx(stats.binom.sf(36, 40, p))
    assert stats.binom.sf(36, needed - 1, p) < 0.9 <= stats.binom.sf(36, needed, p)
    assert found["task.suitable"].value == 1
    assert "mean suffices" in found["task.suitable"].note


def test_a_missing_input_costs_only_the_results_that_need_it():
    found = fleetrel.task(hours=8, mtbf_hours=100, mttr=6)
    assert found["task.p_vehicle"].value is not None
    assert found["task.expected_vehicles"].value is None
    assert "vehicles" in found["task.expected_vehicles"].note


def test_programs_are_ranked_and_do_not_depend_on_the_currency():
    def ranked(money):
        shared = {"first_length": 100, "p_first": 0.9, "life": 1100, "k_ti": 0.9}
        entries = [("base", 100, 0.8), ("dear", 120, 0.9), ("keen", 105, 0.9), ("free", 100, 0.85)]
        return fleetrel.program(*({"name": name, "cost": cost * money, "p": p} | shared for name, cost, p in entries))

    found = ranked(1)
    assert found.get("program.a", program="base").value == pytest.approx(90 + 720)
    assert found.get("program.efficiency", program="dear").value == pytest.approx(1 - np.exp(-(90 / 810) / 0.2))
    assert "dominates" in found.get("program.efficiency", program="free").note
    assert [found.get("program.rank", program=name).value for name in ("free", "keen", "dear")] == [1, 2, 3]
    assert ranked(40).to_polars()["value"].to_list() == pytest.approx(found.to_polars()["value"].to_list())


def test_demand_by_hand_and_by_scipy():
    found = fleetrel.demand(**TRUCKS, road=0.8)
    counts = [found[f"demand.{name}"].value for name in ("usage", "current", "medium", "overhaul", "write_off")]
    assert counts == pytest.approx([600_000, 150, 6.25, 3.75, 1.25])
    current, medium = stats.truncexpon(70 / 25, scale=25), stats.truncnorm(-85 / 20, 65 / 20, 85, 20)
    assert found["demand.current_band.5_20"].value == pytest.approx(150 * integrate.quad(current.pdf, 5, 20)[0])
    assert found["demand.medium_band.110_up"].value == pytest.approx(6.25 * medium.sf(110))
    assert found["demand.medium_within.48"].value == pytest.approx(6.25 * stats.rayleigh.cdf(48, scale=40))
    assert found["demand.labor_hours"].value == pytest.approx(150 * current.mean() + 6.25 * medium.mean())
    assert fleetrel.demand(**TRUCKS, road=0.8, correction="as_published")["demand.overhaul"].value == pytest.approx(2.4)


def test_a_workshop_of_limited_capacity_by_hand():
    # The bay takes 2 + 3 + 4 = 9 of its 10 hours. The shop takes 6 + 9, and has no room for 30. Nobody takes 30 or 80.
    levels = [Workshop(name="bay", max_job_hours=8, capacity_hours=10), Workshop(name="shop", capacity_hours=40)]
    outcome = pass_through(np.array([[30, 2, 9, 4, 80, 6, 3, np.inf]]), levels)
    assert outcome[:, :, 0].tolist() == [[3, 4, 9], [2, 2, 15]]


def test_a_workshop_with_room_for_three_equal_jobs_does_the_mean_of_a_capped_poisson():
    jobs = TRUCKS | {"usage_per_current_repair": 1e15, "medium_labor_mean": 100, "medium_labor_sd": 0.001}
    found = fleetrel.workshop([{"capacity_hours": 350}], [jobs])
    repaired = stats.poisson(5).expect(lambda count: np.minimum(count, 3))
    assert found["workshop.repaired"].value == pytest.approx(repaired, abs=0.04)
    assert found["workshop.passed_on"].value == pytest.approx(5 - repaired, abs=0.15)


def test_life_cycle_by_hand():
    stages = [{"name": "design", "a": 0.5, "b": 0.9}, {"name": "test", "a": 0.5, "b": 0.8, "steps": 2}]
    found = fleetrel.life_cycle(initial=0.6, stages=stages)
    assert found["life_cycle.p.design"].value == pytest.approx(0.72)
    assert found["life_cycle.p_final"].value == pytest.approx(0.6752)
    assert found["life_cycle.loss_cost"].value == pytest.approx(0.28 + 10 * 0.3248)
    endless = fleetrel.life_cycle(initial=0.6, stages=[stages[1] | {"steps": 200}])
    assert found["life_cycle.limit"].value == pytest.approx(endless["life_cycle.p_final"].value)


def test_service_interval_and_the_cheapest_overhaul():
    found = fleetrel.service_interval(
        omega=0.2, required_probability=0.9, usage=10_000, count_variance=3, overhaul_cost=20_000, failure_cost=500,
        power_law_beta=1.6, power_law_lambda=2e-7,
    )  # fmt: skip
    assert stats.poisson.pmf(0, 0.2e-3 * found["service_interval.usage"].value) == pytest.approx(0.9)
    assert found["service_interval.p0_charlier"].value == pytest.approx(1.5 * np.exp(-2))
    assert found["service_interval.p0_negative_binomial"].value == pytest.approx(stats.nbinom.pmf(0, 4, 2 / 3))
    cheapest = optimize.minimize_scalar(lambda age: (20_000 + 500 * 2e-7 * age**1.6) / age, bounds=(1e4, 1e7)).x
    assert found["service_interval.overhaul_usage"].value == pytest.approx(cheapest, rel=1e-5)


@pytest.mark.parametrize("law", [charlier, negative_binomial])
def test_count_laws_have_the_stated_mean_and_variance(law):
    k = np.arange(80)
    chances = law(k, 3.0, 3.6)
    assert [chances.sum(), chances @ k, chances @ (k - 3) ** 2] == pytest.approx([1, 3, 3.6])


def test_renewal_never_pays_without_wear():
    found = fleetrel.service_interval(overhaul_cost=1, failure_cost=1, power_law_beta=0.9, power_law_lambda=1)
    assert "never pays" in found["service_interval.overhaul_usage"].note


@pytest.mark.parametrize(
    ("model", "inputs", "named"),
    [
        (fleetrel.task, {"required_probability": 1.2}, "required_probability"),
        (fleetrel.task, {"mtbf_hour": 5}, 'Did you mean "mtbf_hours"'),
        (fleetrel.life_cycle, {"unknown": 5}, 'unknown key "life_cycle.1..unknown"'),
        (lambda **entry: fleetrel.program(entry), {"omega_factor": "oil"}, "omega_factor: 'oil' is no factor"),
        (fleetrel.demand, {"road": 0.2}, "road"),
        (fleetrel.service_interval, {"overhaul_cost": -1}, "overhaul_cost"),
    ],
)
def test_an_input_outside_its_range_is_named(model, inputs, named):
    with pytest.raises(fleetrel.InputError, match=named):
        model(**inputs)


@pytest.mark.parametrize(
    ("model", "table"),
    [
        (fleetrel.task, Task),
        (fleetrel.demand, Demand),
        (fleetrel.life_cycle, LifeCycle),
        (fleetrel.service_interval, ServiceInterval),
    ],
)
def test_a_functions_keywords_and_defaults_are_those_of_its_table(model, table):
    keywords = inspect.signature(model).parameters.values()
    defaults = {keyword.name: keyword.default for keyword in keywords if keyword.kind == keyword.KEYWORD_ONLY}
    assert set(defaults) == set(table.model_fields) - {"group"}
    assert table(**defaults).model_dump() == table().model_dump()
    assert all(name in model.__doc__ for name in defaults)


def test_the_examples_in_the_docstrings_hold():
    outcome = doctest.testmod(_models)
    assert outcome.failed == 0
    assert outcome.attempted >= 6


def test_a_misspelt_name_in_a_model_is_an_error_and_not_a_missing_input():
    sheet = Sheet("task", Task(hours=8), Evidence())
    with pytest.raises(AttributeError):
        sheet.take("huors")
    with pytest.raises(KeyError):
        sheet["huors"]
    with pytest.raises(LookupError):
        sheet.add("p_tehcnical", Quantity.of(1))


def test_a_result_has_the_doubts_and_the_gaps_of_its_own_operands():
    flow, hours = Quantity.of([2, 3], "gap"), Quantity.of(10, "unit gap")
    assert ((flow * hours).draws.tolist(), (flow * hours).doubt, (1 / flow).doubt) == ([20, 30], "gap unit", "gap")
    assert (flow + missing("", "days") * missing("No log.", "cost")).reason == "No log. Set days, cost to complete it."


def test_counts_of_vehicles_agree_with_scipys_discrete_quantiles():
    random, independent = np.random.default_rng(0), np.zeros(1)
    for _ in range(15):
        p, probability = random.uniform(0.05, 0.9999, 50), random.uniform(0.05, 0.999, 1)
        count = np.floor(10 ** random.uniform(0, 4, 1))
        needed, assured = (find(count, p, probability, independent) for find in (vehicles_needed, vehicles_assured))
        assert needed.tolist() == (count + stats.nbinom.ppf(probability, count, p)).tolist()
        assert assured.tolist() == stats.binom.isf(probability, count, p).tolist()


def test_vehicles_that_are_down_together_widen_the_count():
    random, in_use = np.random.default_rng(0), np.full(365, 100)
    assert correlation_of_outages(in_use, random.binomial(in_use, 0.9), 0.1) == 0
    # A beta-binomial with a + b = 30 has the correlation 1/31.
    truth = stats.betabinom(100, 27, 3)
    found = correlation_of_outages(in_use, truth.rvs(365, random_state=1), 0.1)
    assert found == pytest.approx(1 / 31, rel=0.25)
    required = np.array([80, 85, 90, 95])
    assert p_enough(100, required, 0.9, 1 / 31) == pytest.approx(truth.sf(required - 1), abs=0.035)


def test_a_suitable_fleet_whose_task_falls_short_is_warned_of():
    entry = {"vehicles": 50, "hours": 8, "mtbf_hours": 900, "mttr": 6, "required_vehicles": 9}
    weak, strong = (fleetrel.task(**entry, required_probability=0.9, other_systems=[p]) for p in (0.8, 0.99))
    assert weak["task.suitable"].value == 1
    assert "other systems" in weak["task.suitable"].note
    assert not strong["task.suitable"].note


def test_factors_scale_each_period_and_keep_the_intensity():
    periods = [{"length": 1000, "p": 0.9, "k_ti": 0.8}, {"length": 500, "p": 0.64, "k_ti": 0.6, "intensity": 1}]
    today = {"name": "today", "cost": 1, "intensity": 2, "first_length": 100, "p_first": 0.81, "periods": periods}
    found = fleetrel.program(today, {"name": "new", "cost": 2, "omega_factor": 0.5, "downtime_factor": 0.5})
    by_hand = 2 * 0.9 * 100 + 2 * 0.9**0.5 * (0.8 / 0.85) * 1000 + 0.8 * (0.6 / 0.7) * 500
    assert found.get("program.w", program="new").value == pytest.approx(by_hand)


def test_repairs_fall_due_from_the_last_recorded_one():
    never = np.nan
    age, medium, overhaul = np.array([[250, never, never], [250, 170, 130], [250, 100, 240], [250, 120, never]]).T
    due = due_ages(Odometers(tuple("abcd"), age, np.ones(4), medium, overhaul), cycle=100, medium_share=0.6)
    assert np.array(due) == pytest.approx(np.array([[260, 230, 300, 180], [300, 230, 340, 300]]))
    unrecorded = Odometers(tuple("abcd"), age, np.ones(4), np.full(4, never), overhaul)
    assert due_ages(unrecorded, 100, 0.6)[0] == pytest.approx([260, 290, 300, 260])


def test_life_cycles_are_compared_stage_by_stage_and_warn_of_all_steps_together():
    def cycle(name, steps):
        stages = [{"name": stage, "a": 0.5, "b": 0.9, "steps": steps} for stage in ("design", "test")]
        return LifeCycle(name=name, initial=0.5, stages=stages)

    one, six, seven = evaluate_life_cycles([cycle("one", 1), cycle("six", 6), cycle("seven", 7)], [Evidence()] * 3)
    assert (bool(six.warnings), bool(seven.warnings)) == (False, True)
    assert one.stages[0].saving is None
    assert six.stages[0].step_gain[:2] == pytest.approx([0.175, 0.07875])
    assert sum(stage.saving for stage in six.stages) == pytest.approx(six.results["cost_saved"].value)


def test_the_age_of_a_partial_overhaul_is_the_cheapest_over_many_cycles():
    def cost_rate(every, cycles=400):
        virtual_age, failures = 0, 0
        for _ in range(cycles):
            failures += 2e-7 * ((virtual_age + every) ** 1.6 - virtual_age**1.6)
            virtual_age = 0.4 * (virtual_age + every)
        return (20_000 * cycles + 500 * failures) / (cycles * every)

    found = fleetrel.service_interval(
        overhaul_cost=20_000, failure_cost=500, power_law_beta=1.6, power_law_lambda=2e-7, overhaul_rho=0.6
    )
    cheapest = optimize.minimize_scalar(cost_rate, bounds=(1e4, 1e6)).x
    assert found["service_interval.overhaul_usage"].value == pytest.approx(cheapest, rel=0.002)
