"""Each fault of a link, by its effect on the packets."""

from collections import Counter
from itertools import groupby

import pytest

from peer.faults import Wire
from subspan.errors import InputError
from subspan.protocol.frames import Want, sealed
from subspan.protocol.settings import Fault

DATA = bytes(range(32))


def carry(fault, slots=2000, to="B", seed=1):
    """One packet a slot from A; what comes out, with its slot of arrival."""
    wire = Wire("A", seed, Counter())
    wire.set_faults({0: fault})
    return [
        (slot, packet)
        for slot in range(1, slots + 1)
        for packet in wire.carry(slot, {to: [sealed(DATA, 0, slot)]}, {to}).get(to, [])
    ]


def lost_runs(arrivals, slots):
    came = {packet.slot for _, packet in arrivals}
    runs = groupby(slot in came for slot in range(1, slots + 1))
    return [len(list(run)) for arrived, run in runs if not arrived]


@pytest.mark.parametrize(("burst", "mean_run"), [(None, 1.25), (5, 5)])
def test_loss_has_its_rate_and_its_bursts(burst, mean_run):
    runs = lost_runs(carry(Fault("loss", rate=0.2, burst=burst), 20_000), 20_000)
    assert sum(runs) / 20_000 == pytest.approx(0.2, abs=0.02)
    assert sum(runs) / len(runs) == pytest.approx(mean_run, rel=0.1)


def test_delay_and_jitter():
    arrivals = carry(Fault("delay", slots=2, jitter=3))
    assert {slot - packet.slot for slot, packet in arrivals} == {2, 3, 4, 5}
    assert len(arrivals) >= 1995


def test_duplication():
    copies = Counter(Counter(p.slot for _, p in carry(Fault("duplicate", rate=0.3))).values())
    assert set(copies) == {1, 2} and copies[2] == pytest.approx(600, rel=0.1)


def test_reordering_loses_nothing():
    order = [packet.slot for _, packet in carry(Fault("reorder", rate=0.3, end=1999))]
    assert order != sorted(order) == list(range(1, 2001))


@pytest.mark.parametrize("undetected", [False, True])
def test_corruption_flips_one_bit(undetected):
    packets = [p for _, p in carry(Fault("corrupt", rate=0.5, undetected=undetected))]
    flips = [(int.from_bytes(p.data) ^ int.from_bytes(DATA)).bit_count() for p in packets]
    assert set(flips) == {0, 1} and sum(flips) == pytest.approx(1000, rel=0.1)
    assert sum(packet.damaged for packet in packets) == (0 if undetected else sum(flips))


@pytest.mark.parametrize(("rate", "count"), [(0.1, 300), (1 / 3, 1000), (0.75, 2250), (5, 3000)])
def test_a_limit_passes_its_rate(rate, count):
    assert len(carry(Fault("limit", rate=rate), 3000)) == count


def test_a_partition_stops_notices_too_and_heals():
    fault = Fault("partition", nodes=["A", "C"], start=3, end=6)
    assert [slot for slot, _ in carry(fault, 7)] == [1, 2, 6, 7]
    assert len(carry(fault, 7, to="C")) == 7
    wire = Wire("A", 1, Counter())
    wire.set_faults({0: fault})
    assert wire.carry(4, {"B": [Want(1)], "C": [Want(1)]}, "BC") == {"C": [Want(1)]}


@pytest.mark.parametrize(
    ("place", "hit"),
    [
        ({}, 1),
        ({"node": "B"}, 1),
        ({"node": "C"}, 0),
        ({"link": ("A", "B")}, 1),
        ({"link": ("B", "A")}, 0),
    ],
)
def test_a_fault_strikes_only_where_it_is_put(place, hit):
    assert len(carry(Fault("loss", rate=1, **place), 10)) == (0 if hit else 10)


def test_faults_follow_the_seed():
    fault = Fault("loss", rate=0.5)
    assert carry(fault, 100) == carry(fault, 100) != carry(fault, 100, seed=2)


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        (Fault("los", rate=1), "did you mean 'loss'"),
        (Fault("loss"), "needs `rate`"),
        (Fault("loss", rate=2), "from 0 to 1"),
        (Fault("loss", rate=0.9, burst=2), "at most 0.667"),
        (Fault("loss", rate=0.1, jitter=1), "takes no `jitter`"),
        (Fault("loss", rate=0.1, node="A", link=("A", "B")), "not both"),
        (Fault("loss", rate=0.1, start=5, end=5), "must end after"),
        (Fault("delay"), "needs `slots` or `jitter`"),
    ],
)
def test_a_fault_that_would_be_ignored_is_an_error(fault, complaint):
    with pytest.raises(InputError, match=complaint):
        carry(fault)
