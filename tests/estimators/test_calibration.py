"""A quick, seeded part of the study in docs/calibration.md."""

import numpy as np
import pytest

from benchmarks.calibration import study


@pytest.mark.parametrize("unlike", [False, True])
@pytest.mark.parametrize(("vehicles", "fleets"), [(5, 200), (20, 500), (200, 200)])
def test_limits_cover_the_truth(vehicles, fleets, unlike):
    found, chance = study(vehicles, unlike, fleets), 2.5 * np.sqrt(0.05 * 0.95 / fleets)
    for name in ("ω", "Ω", "MTTR", "K_ti", "K_pr", "Forecast"):
        assert 0.93 - chance <= found[name] <= (0.99 if vehicles == 20 else 1), name
    assert found["Trend: false alarms"] <= 0.05 + chance
    assert (found["ω, exact Poisson"] < 0.7) == unlike
