"""A short run of the calibration study. The bounds are its targets, widened by the noise of so few fleets."""

import doctest

import pytest

from benchmarks import decisions as study
from benchmarks.decisions import Depot
from fleetrel import _decisions


def test_the_examples_of_the_api_hold():
    outcome = doctest.testmod(_decisions)
    assert outcome.attempted and not outcome.failed


@pytest.mark.slow
@pytest.mark.parametrize("depot", [Depot("new", 3, 24, 1.2), Depot("late", 2.5, 50, 0.45, used=1, original=True)])
def test_the_limits_cover_from_twenty_failures(depot):
    found = study.coverage(depot, 600)
    assert 92 <= found["shape %"] <= 99
    assert 92 <= found["B10 %"] <= 99


@pytest.mark.slow
def test_the_stock_meets_its_level_where_most_ages_are_unknown():
    assert 92 <= study.service(Depot("unknown", 2, 150, 0.7, 2, used=0.8), 300, 0.15)["met % at 0.95"] <= 98


@pytest.mark.slow
def test_the_advice_costs_little_more_than_the_optimum_and_is_rarely_false():
    assert 0 <= study.regret(Depot("worn", 2, 32, 2.0), 200, 1000)["extra cost %"] <= 5
    assert 0 < study.false_advice(Depot("ageless", 1, 20, 1.0), 1000)["advised %"] <= 5
