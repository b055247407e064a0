"""Which way a link of the overlay takes through the underlay."""

import itertools
import re
import statistics
from collections import Counter

import pytest

from subspan.errors import InputError
from subspan.scenario.network import resolve
from subspan.scenario.reading import load_scenario

SQUARE = ",a,b,c\na,0,150,20\nb,150,0,30\nc,20,30,0\n"
ROWS = "a,b,150\na,c,20\nb,c,30\n"
GML = """graph [ node [ id "a" host_bandwidth_up "1 Gbit" ] node [ id "b" ] node [ id "c" ]
 edge [ source "a" target "b" latency "{}" packet_loss {} ]
 edge [ source "a" target "c" latency "{}" packet_loss {} ]
 edge [ source "c" target "b" latency "{}" packet_loss 0 ] ]"""
DETOUR = GML.format("150 ms", 0, "20 ms", 0, "30 ms").replace("\n", " ")
SHADOW = "network:\n  {}\n  graph:\n    inline: '" + DETOUR + "'\n"


def paths(graph="line:2", seed=1, format=None, **network):
    scenario = {"seed": seed, "topology": {"graph": graph}, "network": network}
    return resolve(load_scenario(scenario | ({"format": format} if format else {}))).paths


@pytest.fixture
def a_to_b(tmp_path):
    def a_to_b(content, **network):
        (tmp_path / "net").write_text(content)
        hosts = [{"nodes": ["0"], "at": "a"}, {"nodes": ["1"], "at": "b"}]
        model = paths(underlay=str(tmp_path / "net"), hosts=hosts, **network)
        return model.between("0", "1"), " ".join(model.notices)

    return a_to_b


@pytest.mark.parametrize(
    ("content", "keys", "seconds", "told"),
    [
        (SQUARE, {}, 0.15, 'routing = "shortest"'),
        (SQUARE, {"format": 1}, 0.15, "whole path"),
        (SQUARE, {"format": 2}, 0.15, "whole path"),
        (SQUARE, {"routing": "shortest"}, 0.05, ""),
        (SQUARE.replace("150", ""), {}, 0.05, "no link from a to b"),
        ("from,to,ping_ms\n" + ROWS, {}, 0.075, "whole path"),
        ("from,to,latency_ms\n" + ROWS + "b,a,150\nc,a,20\nc,b,30\n", {}, 0.15, "whole path"),
        ("from,to,latency_ms\n" + ROWS + "a,d,9\nb,d,9\nc,d,9\n", {}, 0.15, "whole path"),
        ("from,to,latency_ms\n" + ROWS, {}, 0.05, 'own link of 150 ms.*routing = "direct"'),
        ("from,to,latency_ms\n" + ROWS + "c,d,9\n", {}, 0.05, "detour of 50 ms"),
        ("from,to,latency_ms\n" + ROWS, {"routing": "direct"}, 0.15, ""),
        (DETOUR, {}, 0.05, "detour"),
        (SHADOW.format("use_shortest_path: true"), {}, 0.05, ""),
        (SHADOW.format("use_shortest_path: false"), {}, 0.15, ""),
        (SHADOW.format("use_shortest_path: false"), {"routing": "shortest"}, 0.05, ""),
    ],
    ids=range(15),
)
def test_a_measured_cell_is_the_whole_path_and_cables_are_routed(
    a_to_b, content, keys, seconds, told
):
    path, notices = a_to_b(content, **keys)
    assert path.latency == pytest.approx(seconds)
    assert re.search(told, notices)


def test_direct_routing_needs_a_link_and_an_underlay(a_to_b):
    with pytest.raises(InputError, match="no link from a to b"):
        a_to_b(SQUARE.replace("150", ""), routing="direct")
    with pytest.raises(InputError, match=r"need network\.underlay"):
        paths(routing="direct")


@pytest.mark.parametrize(("direct", "other"), [(0.5, 0.1), (0.1, 0.5), (1, 0.1)])
def test_of_equal_routes_the_one_with_the_least_loss(a_to_b, direct, other):
    path, _ = a_to_b(GML.format("300 ms", direct, "100 ms", other, "200 ms"))
    assert (path.latency, path.loss) == pytest.approx((0.3, 0.1))


def test_five_regions_have_their_shares_and_each_pair_its_factor():
    model = paths("regular:200,4", underlay="regions:five")
    sites = {name: host.site for name, host in model.hosts.items()}
    wanted = {"europe": 70, "na-east": 40, "na-west": 20, "asia": 50, "rest": 20}
    assert Counter(sites.values()) == wanted and model.notices == []
    table = model.underlay.latency
    assert all(table[v, u] == seconds for (u, v), seconds in table.items())
    assert [table["rest", other] for other in wanted] == [0.11, 0.06, 0.07, 0.07, 0.015]
    factors = []
    for u, v in itertools.combinations(list(sites)[:60], 2):
        assert model.between(u, v).latency == model.between(v, u).latency
        factors.append(model.between(u, v).latency / table[sites[u], sites[v]])
    assert 0.8 <= min(factors) < 0.81 and 1.19 < max(factors) <= 1.2
    assert statistics.quantiles(factors) == pytest.approx([0.9, 1, 1.1], abs=0.015)


def test_a_pair_s_factor_follows_the_seed_and_its_names_alone():
    def latency(graph, seed, **keys):
        hosts = [{"nodes": ["0"], "at": "europe"}, {"nodes": ["1"], "at": "rest"}]
        model = paths(graph, seed, underlay="regions:five", hosts=hosts, **keys)
        return model.between("0", "1").latency

    assert latency("line:2", 1) == latency("line:9", 1) != latency("line:2", 2)
    assert latency("line:2", 1, spread=0) == 0.11  # not the 100 ms by way of na-east


@pytest.mark.parametrize("source", ["0", "source"])
def test_a_share_can_include_the_source(source):
    rows = [{"share": 0.2, "nodes": [source], "upload": "1 Gbit"}]
    rows.append({"share": 0.8, "upload": "50 Mbit"})
    for seed in range(10):
        hosts = paths("line:20", seed, hosts=rows).hosts
        assert Counter(host.upload for host in hosts.values()) == {1e9: 4, 5e7: 16}
        assert hosts["0"].upload == 1e9
