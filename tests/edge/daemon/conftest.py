import pytest

from tests.support.inside import Inside


@pytest.fixture
def inside(make_live):
    inside = Inside(make_live())
    yield inside
    inside.stop()
