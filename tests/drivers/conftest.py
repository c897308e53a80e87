import pytest

from tests.support.rigs import Rigs


@pytest.fixture
def rigs(tmp_path):
    with Rigs(tmp_path) as made:
        yield made
