"""Random draws behind published figures."""

import numpy as np


def repeatable_draws() -> np.random.RandomState:
    """NumPy freezes this stream alone. With `default_rng`, an upgrade moves figures and old runs fail to verify."""
    return np.random.RandomState(0)
