"""A past for a space of a running daemon."""

from datetime import datetime, time, timedelta

from edge.model.stay import Phase, Stay


def store_commutes(served, space):
    """Three weeks of leaving at 07:40 on working days, with 9.2 kWh."""
    hub = served.daemon.hub
    today = datetime.fromtimestamp(hub.clock.now().site_s, hub.site.zone).date()
    for day in (today - timedelta(days=ago) for ago in range(21, 0, -1)):
        departure_s = datetime.combine(day, time(7, 40), hub.site.zone).timestamp()
        arrival_s = departure_s - 12 * 3600
        stay = Stay(
            id=int(arrival_s * 1000) + list(hub.site.points).index(space),
            space=space,
            arrival_s=arrival_s,
            since_s=arrival_s,
            due_s=departure_s,
            departure_s=departure_s,
            energy_kwh=10,
            delivered_wh=9200,
            phase=Phase.GONE,
        )
        hub.store.put([stay] * (day.weekday() < 5))
