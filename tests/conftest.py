from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from hil.realtime.live import Live, live_site


@pytest.fixture
def make_live():
    """`make_live(site, visits, speed)` gives a rig whose daemon waits for `start()`."""
    with ExitStack() as stack:

        def make(site=None, visits=(), speed=1):
            # Shorter than pytest's own folders, since a socket's path has room for 107 bytes.
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="live-")))
            return stack.enter_context(closing(Live(folder, site or live_site(), visits, speed)))

        yield make


@pytest.fixture
def live(make_live):
    """An empty park of `live_site()` in real time, with its daemon running."""
    live = make_live()
    live.start()
    live.wait_for(lambda: "Running" in live.log())
    return live
