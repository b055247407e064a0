"""Times, bit rates and places: from a file's words to what a run in seconds needs."""

from collections import Counter

import pytest

from subspan.errors import InputError
from subspan.network import load_topology, load_underlay
from subspan.units import parse_bit_rate, parse_time


def test_times_and_bit_rates():
    times = {
        "9 ms": 0.009,
        "1,5s": 1.5,
        "7 µs": 7e-6,
        "2 m": 120,
        "1 hour": 3600,
        "1e3 ns": 1e-6,
        0: 0,
    }
    assert {text: parse_time(text, "x") for text in times} == times
    rates = {"1 Gbit": 1e9, "10mbit": 1e7, "2 megabits": 2e6, "1 Kibit": 1024, "10G": 1e10}
    rates |= {"2.5 Gbps": 2.5e9, "3 Mb/s": 3e6, "3 MB/s": 24e6, "1 KiBps": 8192, "9 bps": 9}
    assert {text: parse_bit_rate(text, "x") for text in rates} == rates


@pytest.mark.parametrize(
    ("parse", "value", "complaint"),
    [
        (parse_time, 20, 'no unit: write "20 ms"'),
        (parse_time, "-1 ms", "not a time"),
        (parse_time, "1,500 ms", "not a time"),
        (parse_time, "1e999 s", "not a time"),
        (parse_time, "5 Mbit", "a time is in"),
        (parse_time, True, "not a time"),
        (parse_bit_rate, 100, 'no unit: write "100 Mbit"'),
        (parse_bit_rate, "0 Mbit", "leave it out"),
        (parse_bit_rate, "10 MB", "a size"),
        (parse_bit_rate, "20 ms", "a bit rate is in"),
    ],
)
def test_an_error_names_the_key_and_what_to_write(parse, value, complaint):
    with pytest.raises(InputError, match=f"^network.x is .*{complaint}"):
        parse(value, "network.x")


@pytest.mark.parametrize(
    ("column", "cell", "quantity", "value"),
    [
        ("latency", "20 ms", "latency", 0.02),
        ("Delay [us]", "20", "latency", 2e-5),
        ("rttMs", "20", "latency", 0.01),
        ("jitter_ms", "1 s", "jitter", 1),
        ("LinkSpeedRaw", "2.5e9", "bandwidth", 2.5e9),
        ("capacity", "10 Gbps", "bandwidth", 1e10),
        ("loss", "2%", "loss", 0.02),
        ("loss_pct", "2", "loss", 0.02),
        ("length_km", "120", "lengths", 120),
        ("capacity", "10", "bandwidth", None),
        ("latency_min", "3", "latency", None),
        ("latency", "n/a", "latency", None),
        ("dist", "3", "lengths", None),
    ],
)
def test_what_a_column_means(write, column, cell, quantity, value):
    underlay = load_underlay(write(f"source,target,{column}\na,b,{cell}\nb,c,\n"))
    wanted = {} if value is None else {("a", "b"): value, ("b", "a"): value}
    assert getattr(underlay, quantity) == wanted


@pytest.mark.parametrize(
    ("column", "cell", "complaint"),
    [
        ("latency", "20", "no unit.*call it latency_ms"),
        ("bandwidth", "0 Mbit", "nothing could pass"),
        ("loss", "5", "from 0 to 1"),
        ("latency_ms", "1,5", "decimal comma"),
    ],
)
def test_an_unreadable_value_stops_only_those_who_need_it(write, column, cell, complaint):
    path = write(f"source,target,{column}\na,b,{cell}\n")
    assert load_topology(path).ignored == [column]
    for load in (load_underlay, lambda path: load_topology(path, timed=True)):
        with pytest.raises(InputError, match=f"line 2: .*{complaint}"):
            load(path)


def test_the_quickest_parallel_edge_stands_and_a_list_may_state_the_way_back(write):
    rows = "a b 9 ms 1 Gbit\na b 5 ms 1 Mbit\nb c 1 ms\nc b 2 ms\n"
    underlay = load_underlay(write("source target latency bandwidth\n" + rows))
    assert (underlay.latency["b", "a"], underlay.bandwidth["b", "a"]) == (0.005, 1e6)
    assert (underlay.latency["b", "c"], underlay.latency["c", "b"]) == (0.001, 0.002)


def test_properties_follow_the_links_that_remain(read):
    content = "source,target,latency\na,b,1 ms\nc,b,2 ms\nb,b,3 ms\n"
    assert read(content, directed=True).latency == {("a", "b"): 0.001, ("b", "b"): 0.003}
    assert read(content, directed=True, two_way=True).latency["b", "c"] == 0.002
    assert ("b", "a") not in read(content, orient=True).latency


def test_a_link_with_no_rate_among_rates_with_units(read):
    content = "source,target,rate\na,b,1 Gbit\nb,c,\nc,d,250 Mbit\na,b,\n"
    assert [read(content, rate=2).links[link] for link in zip("abc", "bcd", strict=True)] == [
        8,
        2,
        2,
    ]
    with pytest.raises(InputError, match=r"line 6: .*unit to all"):
        read(content + "d,e,5\n")
    in_mbit = read("source,target,rate\na,b,1000\nb,c,\n", rate=0.001)
    assert in_mbit.links["b", "c"] == 1


def test_an_underlay_is_whole_and_two_way(write):
    underlay = load_underlay(write("a b\nc d\nd e\n"))
    assert underlay.parts == [["c", "d", "e"], ["a", "b"]] and len(underlay.links) == 6
    assert underlay.sites == underlay.nodes and underlay.kilometres(("a", "b")) is None
    assert ("1", "0") in load_underlay("line:3").links
    with pytest.raises(InputError, match="no links"):
        load_underlay("swarm:5")


def test_a_backbone_tells_cities_from_cable_waypoints():
    europe = load_underlay("backbone:Europe")
    assert 100 < len(europe.sites) < len(europe.nodes) and len(europe.parts) == 1
    assert europe.resolve("Bern") in europe.sites and set(europe.sites) <= set(europe.labels)
    assert set(europe.lengths) == set(europe.links) and europe.latency == {}


def test_the_great_circle_agrees_with_topohub_and_a_drawing_has_none():
    polska = load_underlay("sndlib:polska")
    lengths = dict(polska.lengths)
    polska.lengths.clear()
    assert {link: polska.kilometres(link) for link in lengths} == pytest.approx(lengths, rel=1e-3)
    for drawn in map(load_underlay, ("sndlib:france", "sndlib:india35")):
        assert drawn.positions == drawn.lengths == {}


@pytest.mark.parametrize(("size", "degree"), [(3, 2), (50, 2), (8, 3), (9, 4), (10, 9), (1000, 8)])
def test_regular_graphs_are_connected_and_follow_the_seed(size, degree):
    name = f"regular:{size},{degree}"
    graphs = [load_topology(name, seed=seed) for seed in range(4)]
    for graph in graphs:
        degrees = Counter(u for u, _ in graph.links)
        assert graph.two_way and degrees == {str(node): degree for node in range(size)}
    assert load_topology(name, seed=0) == graphs[0]
    assert (graphs[0].links != graphs[1].links) == (degree < size - 1)


@pytest.mark.parametrize("graph", ["regular:5,3", "regular:4,4", "regular:6,1", "regular:6"])
def test_a_regular_graph_that_cannot_be(graph):
    with pytest.raises(InputError, match="regular:"):
        load_topology(graph)
