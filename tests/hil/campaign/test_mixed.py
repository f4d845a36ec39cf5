from edge.model.plan import LimitStep
from edge.supply.meter import MeteredSupply
from hil.campaign.cases import MIXED_EVERY, draw_case
from hil.campaign.trial import Trial


def test_the_campaign_fails_when_the_meter_is_ignored(monkeypatch):
    monkeypatch.setattr(
        MeteredSupply, "profile", lambda self, line, now: [LimitStep(now.site_s, 99)]
    )
    failures = (
        failure
        for seed in range(0, 20 * MIXED_EVERY, MIXED_EVERY)
        for failure in Trial(draw_case(seed), seed).failures()
    )
    assert any(failure.startswith("supply") for failure in failures)
