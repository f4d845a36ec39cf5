"""A running daemon that has a closed month on record."""

from contextlib import contextmanager
from datetime import datetime, timedelta

from edge.model.accounts import Naming
from edge.model.records import Moment
from edge.model.stay import Source
from tests.support.accounts import BILLING, at_s, day, stay, tell
from tests.support.served import serving

NAME = '=1+1 <b onclick="x">Ñ</b>'


@contextmanager
def after_a_month(**site_changes):
    """A1 has had 7.5 kWh on each day of `park.month`, and a stop left it short on the last."""
    with serving(billing=BILLING, **site_changes) as park:
        today = datetime.fromisoformat(park.client.view()["time"]).date()
        park.close()
        for path in park.live.state_dir.glob("*.db*"):
            path.unlink()
        last = today.replace(day=1) - timedelta(1)
        changes = [*day(str(last.replace(day=1)), park.live.site), Naming("A1", NAME)]
        for when in (last.replace(day=number) for number in range(1, last.day + 1)):
            asked = {"due_s": at_s(f"{when}T20:00"), "source": Source.ORDER}
            car = stay(f"{when}T10:00", f"{when}T20:00", 7500, **asked)
            car.energy_kwh = 20 if when == last else 7.5
            changes += [*day(str(when), park.live.site), car]
        changes += [
            Moment(car.id, 0, "charging", "", 16, 16, 3.68, 3.68, 0),
            Moment(car.id, 7200, "stopped", "operator", 0, 0, 3.68, 3.68, 7500),
        ]
        tell(park.live.state_dir, changes)
        park.month, park.last_day = f"{last:%Y-%m}", last
        park.start()
        yield park
