import pytest

from tests.app.support import served


@pytest.fixture
def page(depot):
    with served(depot.workspace) as page:
        yield page
