import copy

import pytest

from pipelines.warehouse.results import load_results


@pytest.fixture(scope="session")
def stored_demo(demo):
    return load_results(demo.workspace / "runs" / "00001" / "results.zip")


@pytest.fixture
def run(stored_demo):
    """The demo's results and facts. A test may change the results' figures and lists."""
    results, facts = stored_demo
    own = copy.copy(results)
    own.figures, own.doubts, own.actions = dict(results.figures), list(results.doubts), list(results.actions)
    return own, facts
