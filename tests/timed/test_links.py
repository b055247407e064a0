"""The emulated network against arithmetic, with senders that fill whatever room they are given."""

import itertools
from collections import defaultdict

import pytest

from subspan.scenario.network import resolve
from subspan.scenario.reading import load_scenario
from testbed.engine.network.model import make_model
from testbed.engine.orders import Queued

FRAME = 1250  # bytes: a tick of 1 ms at 10 Mbit


def paths(graph="line:3", **network):
    network = {"model": "ideal", **network}
    return resolve(load_scenario({"topology": {"graph": graph}, "network": network})).paths


def carry(model, frames):
    """The ticks in which each link's frames arrive, and how many ticks had to be played."""
    links = make_model(model, defaultdict(int), 1, FRAME, 1000)
    left, room, ids = dict(frames), defaultdict(lambda: 1), itertools.count()
    link_of, arrived, slot, played = {}, defaultdict(list), 1, 0
    while slot < 2**62:
        for traffic in links.begin(slot).values():
            room |= {(u, v): count for u, v, count in traffic.room}
            for frame in traffic.arrive:
                arrived[link_of[frame]].append(slot)
        queued = []
        for link in left:
            for _ in range(min(room[link], left[link])):
                queued.append(Queued(next(ids), *link, FRAME, True))
                link_of[queued[-1].id] = link
                room[link] -= 1
                left[link] -= 1
        links.finish(slot, queued)
        slot, played = links.next_event(), played + 1
    return arrived, played


def last(model, frames):
    return {link: ticks[-1] for link, ticks in carry(model, frames)[0].items()}


A, B, BACK = ("1", "0"), ("1", "2"), ("2", "1")


def test_a_frame_takes_its_size_over_the_bandwidth_and_then_the_latency():
    arrived, _ = carry(paths(latency="20 ms", bandwidth="2.5 Mbit"), {B: 3})
    assert arrived == {B: [24, 28, 32]}


def test_empty_ticks_are_not_played():
    arrived, played = carry(paths(tick="1 us", latency="1 s", bandwidth="10 kbit"), {B: 5})
    assert arrived[B][-1] == pytest.approx(6e6, rel=1e-3) and played < 30


def test_an_upload_is_shared_by_the_links_that_have_something_to_send():
    model = paths(latency="1 ms", upload="10 Mbit")
    assert last(model, {A: 10, B: 30}) == {A: 21, B: 41}


def test_a_download_is_shared_and_leaves_the_rest_of_an_upload_to_others():
    hosts = [{"nodes": ["0"], "download": "2 Mbit"}]
    model = paths(latency="1 ms", upload="10 Mbit", hosts=hosts)
    assert last(model, {A: 20, B: 80}) == {A: 101, B: 101}


def test_overlay_links_share_each_direction_of_a_cable_on_their_quickest_route(tmp_path):
    (graph := tmp_path / "cables.csv").write_text(
        "source,target,latency,bandwidth\nW,X,3 ms,10 Mbit\nX,E,4 ms,1 Gbit\nW,E,9 ms,1 Gbit\n"
    )
    hosts = [{"nodes": ["1"], "at": "W"}, {"nodes": ["0", "2"], "at": "E"}]
    model = paths(underlay=str(graph), hosts=hosts)
    assert last(model, {A: 10, B: 10, BACK: 10}) == {A: 27, B: 27, BACK: 17}


def test_loss_and_jitter_follow_their_settings():
    model = paths(latency="10 ms", jitter="5 ms", loss=0.25, bandwidth="0.5 Mbit")
    ticks = carry(model, {B: 1000})[0][B]
    assert len(ticks) == pytest.approx(750, abs=45)
    assert {tick % 20 for tick in ticks} == {11, 12, 13, 14, 15}


def test_a_notice_jumps_the_queue_pays_the_latency_and_takes_its_bytes():
    links = make_model(paths(latency="7 ms", bandwidth="1 Mbit"), defaultdict(int), 1, FRAME, 9)
    links.finish(1, [Queued(1, *B, FRAME, True), Queued(2, *B, 250, False)])
    arrived = {}
    while (slot := links.next_event()) < 2**62:
        arrived |= {frame: slot for each in links.begin(slot).values() for frame in each.arrive}
        links.finish(slot, [])
    assert arrived == {2: 1 + 7, 1: 12 + 7}
