"""A quick, seeded part of the study in docs/calibration.md. Limits that are too wide fail as narrow ones do."""

import numpy as np
import pytest

from benchmarks.calibration import regression_study, study


def chance(share, fleets):
    return 2.5 * np.sqrt(share * (1 - share) / fleets)


@pytest.mark.slow
@pytest.mark.parametrize("unlike", [False, True])
@pytest.mark.parametrize(("vehicles", "fleets"), [(5, 500), (20, 500), (200, 400)])
def test_limits_cover_the_truth(vehicles, fleets, unlike):
    found = study(vehicles, unlike, fleets)
    shares = {name: found[name] for name in ("ω", "Ω", "MTTR", "K_ti", "K_pr", "Forecast")}
    assert min(shares.values()) >= 0.93 - chance(0.95, fleets), shares
    # Limits are never narrower than the exact ones, which for five vehicles can cover one figure nearly always.
    assert np.mean(list(shares.values())) <= 0.98, shares
    assert vehicles == 5 or max(shares.values()) <= 0.99, shares
    assert 0.04 - chance(0.04, fleets) <= found["Trend: false alarms"] <= 0.05 + chance(0.05, fleets)
    assert (found["ω, exact Poisson"] < 0.7) == unlike


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["200 vehicles, unlike", "Hard winters", "Depots have good and bad months"])
def test_the_regressions_limits_cover_the_truth(kind):
    for name, share in regression_study(kind, 250).items():
        assert 0.93 - chance(0.95, 250) <= share <= 0.99, name
