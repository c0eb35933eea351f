import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import Depot

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# As the command line does, since looking for garbage takes a tenth of a small run.
gc.set_threshold(50_000)


@pytest.fixture(autouse=True, scope="session")
def private_environment(tmp_path_factory):
    """No test may reach the user's own Prefect server, workspace or cache."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("PREFECT_", "FLEETREL_", "DASK_"))]:
            patch.delenv(name)
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def depot(tmp_path):
    return Depot(tmp_path)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo, run once. Tests only read it."""
    depot = Depot(tmp_path_factory.mktemp("demo"))
    assert depot.command("demo", depot.root, "--direct", "--out", depot.out).status == 0
    return depot
