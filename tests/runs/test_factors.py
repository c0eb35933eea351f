"""Seasons, changes, overhauls and late orders, from dated logs to figures, doubts and alerts."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import fleetrel
from estimators.flow_details import ForecastDetail, Verdict
from estimators.results import FLEET
from pipelines.analysis.estimates import estimate
from pipelines.definitions.config import Config
from pipelines.orchestration.frames import fleet_of
from pipelines.publishing.alerts import find_alerts

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Rows were set aside")]
FIRST, DAILY, REPAIR_HOURS = datetime(2023, 1, 1), 200, 12


def at(day):
    return pl.Series(np.datetime64(FIRST, "us") + (np.asarray(day) * 86_400).astype("timedelta64[s]"))


def logs_of(rate, vehicles=60, days=1096, seed=0, **attributes):
    """Vehicle v fails `rate(v, day)` times a day on average. All run 200 km a day, and a repair takes 12 hours."""
    random, ids = np.random.default_rng(seed), pl.Series([f"V{v:03}" for v in range(vehicles)])
    vehicle, day = np.divmod(np.arange(vehicles * days), days)
    failed = np.flatnonzero(random.random(len(day)) < rate(vehicle, day))
    reader, read = (x.ravel() for x in np.meshgrid(np.arange(vehicles), [*range(0, days - 1, 15), days - 0.01]))
    failures = pl.DataFrame({"vehicle_id": ids.gather(vehicle[failed]), "failed_at": at(day[failed] + 0.25)})
    return {
        "vehicles": pl.DataFrame({"vehicle_id": ids, "in_service": [FIRST.date()] * vehicles, **attributes}),
        "odometer": pl.DataFrame({"vehicle_id": ids.gather(reader), "read_at": at(read), "odometer": read * DAILY}),
        "failures": failures,
    }


def run(logs, last=None):
    fleet = fleet_of(logs, Config(), None, last)
    results = estimate(fleet)
    return results, [alert.kind for alert in find_alerts(fleet, results, up_to_date=False, from_inbox=False)]


def winter(day):
    return 1 + 0.4 * np.cos(2 * np.pi * (day - 15) / 365.25)


def test_the_system_raises_k_ti_although_it_went_to_the_worse_vehicles():
    fitted = [date(2025, 1, 1) if v < 40 else None for v in range(80)]
    nature = np.where(np.arange(80) < 40, 0.1, 0.05) * np.random.default_rng(1).gamma(8, 1 / 8, 80)
    logs = logs_of(lambda v, day: nature[v] * np.where((v < 40) & (day >= 731), 0.7, 1), 80, diagnostics_from=fitted)
    downtime = logs["failures"].select("vehicle_id", started_at="failed_at", hours=REPAIR_HOURS, kind=pl.lit("repair"))
    found = fleetrel.diagnostics_effect(**logs, downtime=downtime)
    change = found["diagnostics.k_ti_change"]
    assert change.is_sound
    assert 0 < change.lower < 0.3 * nature[:40].mean() * REPAIR_HOURS / 24 < change.upper < 0.025
    assert found["diagnostics.k_ti_plain_change"].upper < change.lower


def test_a_new_oil_is_judged_like_the_system_and_a_change_to_all_at_once_is_doubted():
    logs = logs_of(lambda v, day: 0.06 * np.where((v % 2 == 0) & (day >= 547), 0.6, 1), oil=["mineral"] * 60)
    changed = logs["vehicles"].select("vehicle_id", since=date(2024, 7, 1), oil=pl.lit("synthetic"))
    half, everyone = (
        fleetrel.factors(**logs, assignments=rows).get("change.rate_ratio", oil="synthetic")
        for rows in (changed.gather_every(2), changed)
    )
    assert half.is_sound
    assert half.lower < 0.6 < half.upper < 0.75
    assert everyone.doubt == "no_controls"


def test_a_usual_winter_raises_no_alert_and_an_unusual_one_does():
    usual, alerts = run(logs_of(lambda v, day: 0.08 * winter(day)))
    assert alerts == []
    assert usual.value("season.factor", ("month_of_year", "01")) == pytest.approx(1.4, abs=0.15)
    assert usual.detail(Verdict).word == "steady"
    assert not usual.estimate("forecast.failures").excludes(60 * 30 * 0.08 * 1.39)
    assert run(logs_of(lambda v, day: 0.08 * winter(day) * np.where(day >= 1065, 1.7, 1)))[1] == ["omega_rise"]


def test_a_tenfold_rise_does_not_pass_for_a_usual_swing():
    assert run(logs_of(lambda v, day: np.where(day >= 151, 0.33, 0.033), 8, days=181))[1] == ["omega_rise"]


def test_a_winter_at_the_end_of_half_a_year_gives_no_verdict():
    results, _ = run(logs_of(lambda v, day: 0.08 * (1 + day / 150), days=181))
    assert results.estimate("trend.verdict").doubt == "season_or_trend"
    assert results.detail(Verdict).word == "uncertain"


def entered_late(logs, days):
    failures = logs["failures"]
    delay = pl.Series(np.random.default_rng(0).exponential(14 * 86_400e6, len(failures))).cast(pl.Duration("us"))
    entered = failures.with_columns(entered_at=pl.col("failed_at") + delay)
    return entered.filter(pl.col("entered_at") < FIRST + timedelta(days))


def test_a_rise_is_seen_through_orders_entered_late():
    logs = logs_of(lambda v, day: 0.08 * np.where(day >= 700, 1.6, 1), 100, days=731)
    results, alerts = run(logs | {"failures": entered_late(logs, 731)})
    assert results.value("omega", ("month", "2024-12")) < 1.15 * 0.4
    assert results.estimate("omega", ("month", "2024-12")).doubt == "entered_late"
    assert results.estimate("omega", ("month", "2024-06")).is_sound
    assert alerts == ["omega_rise"]


def test_without_the_time_of_entry_a_sharp_fall_is_a_doubt_and_no_good_news():
    logs = logs_of(lambda v, day: 0.08 + 0 * day, 100, days=731)
    results, _ = run(logs | {"failures": entered_late(logs, 731).drop("entered_at")})
    assert results.estimate("omega", ("month", "2024-12")).doubt == "recent_fall"
    assert results.comparison.after[1] < date(2024, 12, 1)
    assert results.value("forecast.failures") == pytest.approx(100 * 30 * 0.08, rel=0.08)
    assert run(logs)[0].doubts == []


def test_the_backtest_gives_the_forecast_of_a_run_made_at_the_time():
    logs = logs_of(lambda v, day: 0.08 + 0 * day, days=731)
    logs["failures"] = entered_late(logs, 731)
    then = datetime(2024, 9, 1)
    known = logs | {
        "failures": logs["failures"].filter(pl.col("entered_at") < then),
        "odometer": logs["odometer"].filter(pl.col("read_at") < then),
    }
    september = next(past for past in run(logs)[0].detail(ForecastDetail).backtest if past.month == "2024-09")
    at_the_time = run(known, date(2024, 8, 31))[0]
    assert september.forecast.value == pytest.approx(at_the_time.value("forecast.failures"), rel=0.003)


@pytest.mark.parametrize("renews", [True, False])
def test_age_restarts_at_an_overhaul_and_is_doubted_if_that_renews_nothing(renews):
    logs = logs_of(lambda v, day: 0.1 * ((((day - v * 5) % 400 if renews else day / 2.5) + 0.5) / 400) ** 1.5)
    overhauls = [(f"V{v:03}", at([day])[0]) for v in range(60) for day in range(v * 5, 1096, 400)]
    planned = pl.DataFrame(overhauls, logs["failures"].schema, orient="row")
    planned = planned.with_columns(cause=pl.lit("planned"), repair_class=pl.lit("overhaul"))
    # Before its first overhaul, a vehicle is as new as its odometer says.
    first = planned.group_by("vehicle_id").agg(first=pl.col("failed_at").min())
    kept = logs["failures"].join(first, on="vehicle_id").filter(pl.col("failed_at") > pl.col("first")).drop("first")
    odometer = (
        logs["odometer"].join(first, on="vehicle_id").filter(pl.col("read_at") >= pl.col("first") - timedelta(15))
    )
    found = fleetrel.ageing(failures=pl.concat([kept, planned], how="diagonal"), odometer=odometer.drop("first"))
    if renews:
        assert found["ageing.beta"].value == pytest.approx(2.5, abs=0.2)
    assert found["ageing.beta"].doubt == ("" if renews else "overhauls_do_not_renew")


def test_the_riskiest_vehicles_are_those_that_fail_most():
    logs = logs_of(lambda v, day: np.where(v < 6, 0.09, 0.01) + 0 * day)
    risks = fleetrel.vehicle_risks(**logs).to_polars()
    assert risks["risk"][:6].mean() == pytest.approx(1 - np.exp(-2.7), abs=0.06)
    assert risks["risk"][6:].mean() == pytest.approx(1 - np.exp(-0.3), abs=0.03)
    assert run(logs)[0].value("forecast.top_tenth_share", FLEET) == pytest.approx(0.5, abs=0.06)


def test_a_usage_log_stands_in_for_the_odometer():
    logs = logs_of(lambda v, day: 0.05 + 0 * day, 20, days=731)
    trips = (
        logs["odometer"]
        .sort("vehicle_id", "read_at")
        .select(
            "vehicle_id",
            started_at=pl.col("read_at").shift().over("vehicle_id"),
            ended_at="read_at",
            usage=pl.col("odometer").diff().over("vehicle_id"),
        )
    )
    by_trips = fleetrel.forecast(logs["failures"], vehicles=logs["vehicles"], usage=trips.drop_nulls())
    assert by_trips["forecast.failures"].value == pytest.approx(
        fleetrel.forecast(**logs)["forecast.failures"].value, rel=1e-3
    )
