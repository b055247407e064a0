import numpy as np
import pytest

from benchmarks import bottlenecks, mixed
from benchmarks.planted_cuts import planted
from controller.bottleneck.cuts import _without_stall
from controller.bottleneck.rates import Rate, is_choked, measure


@pytest.mark.parametrize(("error", "choked"), [(0.0, True), (0.05, True), (0.07, False)])
def test_half_the_rate_counts_only_if_three_standard_errors_keep_it_below_three_fifths(
    error, choked
):
    assert is_choked(Rate(2.0, error, 100, 1, 50), Rate(4.0, 0.0, 200, 1, 50)) is choked
    assert is_choked(Rate(2.0, 0.0, 100, 1, 50), Rate(4.0, error, 200, 1, 50)) is choked


def test_a_stall_between_bursts_is_no_rate():
    source = measure(np.arange(32) // 4)
    assert is_choked(measure(np.arange(12) * 12), source)
    assert not is_choked(measure(np.array([*range(6), *range(127, 133)])), source)


@pytest.mark.parametrize(
    ("stamps", "kept"),
    [
        ([*range(0, 30, 3), *range(90, 180, 3)], range(90, 180, 3)),
        ([*range(0, 60, 3), *range(120, 150, 3)], range(0, 60, 3)),
        ([*range(20), *range(60, 80), *range(120, 140)], None),
        ([*range(10), *range(60, 70)], None),
    ],
    ids=["early", "late", "two stalls", "too little on either side"],
)
def test_one_stall_is_left_out_of_a_rate(stamps, kept):
    assert _without_stall(np.array(stamps)).tolist() == list(kept or stamps)


def test_after_a_repair_no_rate_is_taken_before_every_link_has_resumed():
    assert mixed.judge(176).broken == {}


def test_links_that_carried_one_short_burst_each_are_not_slow():
    assert mixed.judge(548).broken == {}


@pytest.mark.slow
def test_a_neighbour_of_the_source_does_not_wait_long_on_a_peer_behind_the_cut():
    """Its first packet comes before any round trip is known. If it stalls, it joins the group."""
    assert bottlenecks.judge(planted(476, "seconds", "one link"))["found"]
