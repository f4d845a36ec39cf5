import pytest

from tests.released import known
from tests.released.outside import PASSWORD, Park, eventually


@pytest.fixture
def park():
    """With nothing started."""
    with Park() as park:
        yield park


@pytest.fixture(scope="package")
def steady():
    """The park as `known` has it, for tests that leave it so."""
    with Park() as park:
        park.start_broker("discovery_spaces = true")
        # Once a topic is out, its measurements are sent again only after 10 s.
        park.broker.freeze()
        park.start_rig("--building", "building.csv")
        park.start_daemon()
        eventually(park.view, known.VIEW)
        park.broker.thaw()
        assert park.command("password", typed=PASSWORD).status == 0
        park.operator = park.log_in()
        yield park
