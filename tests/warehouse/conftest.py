import pytest

from tests.warehouse.support import Shelf


@pytest.fixture
def shelf(tmp_path):
    return Shelf(tmp_path)
