"""From a scenario and a graph's file to what lies between two peers."""

import math
from collections import Counter

import pytest

from subspan.errors import InputError
from subspan.scenario.reading import load_scenario
from testbed.scenario.setup import prepare
from tests.timed.test_links import paths

SHADOW = """graph [ directed 0
  node [ id 0 host_bandwidth_up "8 Mbit" host_bandwidth_down "16 Mbit" ]
  node [ id 1 ] node [ id 2 ]
  edge [ source 0 target 0 latency "2 ms" packet_loss 0.0 ]
  edge [ source 0 target 1 latency "200 ms" packet_loss 0.5 ]
  edge [ source 1 target 2 latency "10 ms" packet_loss 0.2 ] ]"""


def test_shadows_attributes_mean_what_its_specification_says(tmp_path):
    (graph := tmp_path / "net.gml").write_text(SHADOW)
    hosts = [{"nodes": ["0", "1"], "at": "0"}, {"nodes": ["2"], "at": "2"}]
    hosts.append({"nodes": ["1"], "upload": "1 Mbit"})
    model = paths(underlay=str(graph), hosts=hosts)
    assert model.between("0", "1").latency == 0.002
    far = model.between("1", "2")
    assert (far.latency, far.loss) == pytest.approx((0.21, 0.6))
    limits = [(host.upload, host.download) for host in model.hosts.values()]
    assert limits == [(8e6, 16e6), (1e6, 16e6), (math.inf, math.inf)]


def test_latency_comes_from_lengths_at_200_kilometres_a_millisecond():
    hosts = [{"nodes": ["0", "2"], "at": "Gdansk"}, {"nodes": ["1"], "at": "Warsaw"}]
    model = paths(underlay="sndlib:polska", hosts=hosts)
    assert model.between("0", "1").latency == pytest.approx(273.93 / 200e3)


def test_places_and_limits_are_each_shared_out_over_all_the_nodes():
    hosts = [{"share": 0.7, "at": "NL"}, {"share": 0.3, "at": "DE"}]
    hosts.append({"share": 0.2, "upload": "1 Gbit"})
    model = paths("regular:50,4", underlay="zoo:Geant2012", upload="50 Mbit", hosts=hosts)
    assert Counter(host.site for host in model.hosts.values()) == {"0": 35, "4": 15}
    assert Counter(host.upload for host in model.hosts.values()) == {1e9: 10, 5e7: 40}


def test_peers_sit_in_a_backbones_cities():
    model = paths("regular:10,3", underlay="backbone:africa")
    assert {host.site for host in model.hosts.values()} <= {*model.underlay.sites}
    assert len(model.underlay.sites) < len(model.underlay.nodes)


def test_a_missing_latency_is_refused_or_told(tmp_path):
    (graph := tmp_path / "some.csv").write_text("source,target,latency\nA,B,5 ms\nB,C,\n")
    for scenario in ({"graph": str(graph)}, {"underlay": str(graph)}, {"underlay": "line:4"}):
        with pytest.raises(InputError, match=r"no latency.*set network.latency"):
            paths(**scenario)
    model = paths(str(graph), latency="9 ms")
    assert [model.between(*link).latency for link in ("AB", "BC")] == [0.005, 0.009]
    assert "no link has a latency" in paths().notices[0]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"network.tick": "50 ms"}, 'longer than every latency.*set it to "2 ms"'),
        ({"network.tick": "0 ms"}, "network.tick must be above 0"),
        ({"network.bandwidth": "0 Mbit"}, "network.bandwidth"),
        ({"network.latency": 20}, "network.latency.*ms"),
        ({"network.upload": 50}, "network.upload.*Mbit"),
        ({"network.hosts.upload": "1 Mbit"}, "either `share` or `nodes`"),
        ({"network.hosts": [{"share": 0.6}] * 2}, "add up to more than 1"),
        ({"network.hosts": [{"share": 1, "at": "NL"}]}, "set network.underlay"),
        ({"protocol.clock": "free"}, "does not go with"),
        ({"topology.rate": 2}, "set network.bandwidth"),
        ({"network.latncy": "1 ms"}, "did you mean 'network.latency'"),
    ],
)
def test_settings_that_cannot_work_say_what_to_change(settings, complaint):
    scenario = {"topology": {"graph": "line:3"}, "network": {"latency": "20 ms"}}
    with pytest.raises(InputError, match=complaint):
        prepare(load_scenario(scenario, settings))


def test_a_time_needs_a_network_to_be_counted_in():
    fault = {"fault": [{"kind": "crash", "node": "1", "start": "2 s"}]}
    assert load_scenario(fault | {"network": {"tick": "5 ms"}}).fault[0].start == 400
    with pytest.raises(InputError, match=r"fault.start is '2 s'.*\[network\]"):
        load_scenario(fault)
