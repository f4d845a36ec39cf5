"""A share of the fault runs in benchmarks/firmware."""

from benchmarks.firmware.campaign import Campaign
from benchmarks.firmware.every_step import MISHAPS, EveryStep


def test_seeded_faults_brick_nothing_and_overload_nothing(tmp_path):
    campaign = Campaign(tmp_path)
    assert not {seed: found for seed in range(10) if (found := campaign.failures(seed))}
    assert campaign.endings["done with a good image"] >= 5


def test_a_power_cut_at_any_step_bricks_nothing_and_overloads_nothing(tmp_path):
    runs = list(EveryStep(tmp_path).sweep(MISHAPS[0], stride=5))
    assert len(runs) >= 6
    assert not any(runs)


def test_every_other_mishap_strikes_too(tmp_path):
    every_step = EveryStep(tmp_path)
    assert [next(every_step.sweep(mishap)) for mishap in MISHAPS[1:]] == [[]] * len(MISHAPS[1:])
