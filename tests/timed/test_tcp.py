"""The TCP model against Linux's measured times and against arithmetic."""

import random
from collections import defaultdict

import pytest

from benchmarks.tcp_model import one_link
from benchmarks.tcp_model.driver import Driver
from testbed.engine.network.model import make_model
from testbed.engine.network.tcp.cubic import Cubic
from testbed.results.bound import bound_seconds

THERE, BACK = ("0", "1"), ("1", "0")
SEGMENT = 1448
WINDOW = 10 * SEGMENT
BOTH_MODELS = pytest.mark.parametrize("model", ["tcp", "ideal"])


def pair(frame=SEGMENT, seed=1, **network):
    return Driver("line:2", frame, seed, **{"latency": "50 ms"} | network)


def took(driver, packets, link=THERE):
    """The milliseconds until the last of them has arrived."""
    began = driver.slot
    for _ in range(packets):
        driver.send(link)
    return max(driver.slot for _ in driver.arrivals()) - began


def wait(driver, seconds):
    assert not list(driver.arrivals(until=driver.seconds + seconds))


@pytest.mark.parametrize("index", [0, 4, 9, 10, 12, 21])
def test_a_new_connection_takes_as_long_as_on_linux(index):
    row = one_link.rows()[index]
    assert one_link.holds(row, one_link.predict(row))


@pytest.mark.parametrize(("packets", "ms"), [(10, 50), (11, 150), (30, 150), (31, 250), (70, 250)])
def test_the_window_starts_at_ten_segments_and_doubles(packets, ms):
    assert took(pair(connections="warm"), packets) == pytest.approx(ms, abs=2)


def test_a_dial_takes_a_round_trip_and_nothing_arrives():
    assert took(pair(), 1) == 150
    driver = pair()
    driver.dial(THERE)
    wait(driver, 0.1)
    assert took(driver, 1) == 50


def test_only_what_is_dialled_first_is_warm():
    driver = pair(connections="warm")
    assert (took(driver, 1), took(driver, 1, BACK)) == (50, 150)


@pytest.mark.parametrize(("connections", "ms"), [("warm", 50), ("cold", 250)])
def test_only_a_warm_connection_keeps_its_window_when_idle(connections, ms):
    driver = pair(connections=connections)
    took(driver, 150)
    wait(driver, 5)
    assert took(driver, 70) == pytest.approx(ms, abs=3)


def test_a_window_that_is_not_used_does_not_grow():
    driver = pair(connections="warm")
    for _ in range(20):
        took(driver, 2)
    assert took(driver, 11) > 100


def test_room_is_the_free_window_and_two_segments_more():
    driver = pair(connections="warm")
    driver.dial(THERE)
    list(driver.arrivals(until=0.001))
    [traffic] = driver.model.begin(2).values()
    assert traffic.room == [(*THERE, 12)]


def test_a_notice_waits_behind_packets():
    driver = pair(3 * WINDOW, connections="warm", upload="10 Mbit")
    driver.send(THERE, "packet")
    wait(driver, 0.001)
    driver.notify(THERE, "notice", 40)
    assert [label for _, label in driver.arrivals()] == ["packet", "notice"]


def test_a_full_queue_delays_other_connections_by_its_length_and_then_drops():
    def notice_delays(queue):
        driver = Driver("line:3", WINDOW, latency="5 ms", upload="5 Mbit", queue=queue)
        driver.dial(("1", "2"))
        for _ in range(60):
            driver.send(BACK)
        delays = []
        for step in range(1, 60):
            for _, sent in driver.arrivals(until=step / 50):
                delays += [driver.slot - sent] if sent else []
            driver.notify(("1", "2"), driver.slot, 40)
        return sorted(delays)

    short, long = notice_delays("20 ms"), notice_delays("80 ms")
    assert 15 < short[5] < 30 and 50 < long[5] < 90
    assert long[-1] > 150  # dropped, and sent again


@pytest.mark.parametrize("seed", range(5))
def test_everything_arrives_once_and_in_order_whatever_is_lost(seed):
    driver = pair(5000, seed, loss=0.2, jitter="20 ms", upload="2 Mbit", queue="10 ms")
    for number in range(40):
        driver.send(THERE, number)
        driver.send(BACK, number)
    arrived = defaultdict(list)
    for link, number in driver.arrivals():
        arrived[link].append(number)
    assert arrived == {THERE: list(range(40)), BACK: list(range(40))}


def test_under_loss_the_rate_is_near_that_of_reno():
    by_mathis = 1500 / (1.22 / 0.02**0.5) * 100  # ms
    assert took(pair(loss=0.02), 1500) == pytest.approx(by_mathis, rel=0.3)


def test_after_a_loss_the_window_follows_the_cubic_back_to_where_it_was():
    window, sizes = Cubic(), []
    window.size = 1000
    window.observe(0, 0, 0.1, 1)
    window.reduce()
    for ms in range(9000):
        sizes.append(window.size)
        window.grow(ms / 1000, window.size / 100, 1000, True)
    plateau_at = (300 / 0.4) ** (1 / 3)
    by_rfc_9438 = [1000 + 0.4 * (second - plateau_at) ** 3 for second in range(9)]
    assert sizes[::1000] == pytest.approx(by_rfc_9438, rel=0.01)


def test_a_dead_path_is_tried_ever_more_rarely():
    driver = pair(loss=1.0)
    driver.send(THERE)
    wait(driver, 30)
    assert driver.model.sizes() == {THERE: 5 * 52}  # after 0, 1, 3, 7 and 15 seconds


def test_headers_acknowledgements_and_retransmissions_are_counted():
    clean, lossy = pair(WINDOW, connections="warm"), pair(WINDOW, loss=0.05)
    took(clean, 100), took(lossy, 100)
    sizes = clean.model.sizes()
    assert sizes == {THERE: 1000 * 1500, BACK: pytest.approx(508 * 52, rel=0.01)}
    assert clean.model.received() == {"1": sizes[THERE], "0": sizes[BACK]}
    assert lossy.model.sizes()[THERE] == pytest.approx(1000 * 1500 / 0.95, rel=0.02)
    assert lossy.model.received()["1"] == pytest.approx(1000 * 1500, rel=0.01)


def test_the_ideal_model_counts_frames_when_they_arrive():
    driver = pair(model="ideal")
    driver.send(THERE)
    wait(driver, 0.04)
    assert driver.model.received() == {}
    list(driver.arrivals())
    assert driver.model.received() == {"1": SEGMENT}


@BOTH_MODELS
def test_dialling_again_loses_what_the_old_connection_held(model):
    driver = pair(10 * WINDOW, model=model, upload="1 Mbit")
    driver.send(THERE, "old")
    wait(driver, 0.3)
    driver.dial(THERE)
    driver.send(THERE, "new")
    assert [label for _, label in driver.arrivals()] == ["new"] and driver.lost == ["old"]


@BOTH_MODELS
def test_a_peer_processes_one_packet_at_a_time_and_notices_for_nothing(model):
    driver = Driver(
        "line:3", 100, model=model, latency="5 ms", processing="7 ms", connections="warm"
    )
    driver.send(THERE, "first")
    driver.send(("2", "1"), "second")
    wait(driver, 0.002)
    driver.notify(THERE, "notice", 40)
    arrived = {label: driver.slot for _, label in driver.arrivals()}
    start = 5 + (model == "ideal")
    assert arrived == {"first": start + 7, "second": start + 14, "notice": start + 14}


def test_idle_ticks_are_not_played():
    driver = pair(tick="1 us", latency="1 s")
    assert took(driver, 5) == pytest.approx(3e6, abs=5) and driver.played < 20


def flood(driver, packets):
    """When each peer had all the source's packets."""
    links, held, finished = list(driver.topology.links), defaultdict(set), {}

    def take(peer, packet):
        if packet not in held[peer]:
            held[peer].add(packet)
            finished[peer] = driver.seconds
            for link in links:
                if link[0] == peer:
                    driver.send(link, packet)

    for packet in range(packets):
        take(driver.topology.source, packet)
    for (_, receiver), packet in driver.arrivals():
        take(receiver, packet)
    return finished


def test_the_order_of_workers_changes_nothing_and_the_seed_does():
    def run(seed, order):
        driver = Driver("clusters:4,4", 3000, 1, latency="9 ms", download="2 Mbit", loss=0.02)
        driver.model = make_model(driver.paths, defaultdict(int), seed, 3000, 100)
        finish, shuffle = driver.model.finish, random.Random(order).sample
        driver.model.finish = lambda slot, frames: finish(slot, shuffle(frames, len(frames)))
        return flood(driver, 8), driver.model.sizes()

    assert run(1, order=1) == run(1, order=2) != run(2, order=1)


@pytest.mark.parametrize("limit", ["upload", "download", "bandwidth"])
@pytest.mark.parametrize("tick", ["0.1 ms", "2 ms"])
def test_a_warm_link_comes_close_to_the_bound_and_never_beats_it(limit, tick):
    driver = pair(WINDOW, connections="warm", latency="2 ms", tick=tick, **{limit: "10 Mbit"})
    bound = bound_seconds(driver.paths, [THERE], "0", ["1"], 10 * WINDOW)
    assert 1.03 * bound < took(driver, 10) * driver.paths.tick < 1.07 * bound
