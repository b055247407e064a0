"""One small file for each way in which a file has been misread, with its right result."""

import csv
import json
from pathlib import Path

import pytest

import testbed
from subspan.errors import InputError
from subspan.network import load_topology
from tests.support import ROOT, play, subspan, subspan_json

INPUTS = Path(__file__).with_name("inputs")
RELEASED = json.loads(Path(__file__).with_name("released-digests.json").read_text())
COLLECTION = ROOT.parent / "shared" / "topologies"  # other people's files, where they are at hand


def counts(found):
    return found["nodes"], found["pairs"], found["components"]


def run(name, **keys):
    return play(str(INPUTS / name), **keys).result


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("inet-node-rows.txt", (3, 2, 1)),
        ("konect-bipartite.txt", (4, 3, 1)),
        ("counts-row-isolated-node.txt", (6, 4, 2)),
        ("device-port-columns.csv", (3, 2, 1)),
        ("timestamp-first.csv", (3, 3, 1)),
        ("gml-leading-zeros.gml", (3, 2, 1)),
        ("ethp2p-num-from-1.json", (3, 2, 1)),
        ("shadow-inline.yaml", (2, 1, 1)),
        ("toy.clab.yml", (2, 1, 1)),
        ("repetita.graph", (8, 7, 1)),
        ("lnd-graph.json", (2, 1, 1)),
        ("two-nodes.gml.xz", (2, 1, 1)),
    ],
)
def test_counts(name, wanted):
    assert counts(testbed.topology(INPUTS / name)) == wanted


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("mininet-links.txt", "Mininet"),
        ("kathara-lab.conf", "Kathara"),
        ("metis-path.graph", "METIS"),
    ],
)
def test_refusals(name, named):
    with pytest.raises(InputError, match=f"seems to be.* {named}"):
        testbed.topology(INPUTS / name)


def test_a_doubt_shows_both_readings_and_a_flag_settles_it(tmp_path):
    path = INPUTS / "regular-adjacency.txt"
    done = subspan("topology", path)
    assert done.returncode == 2
    assert "--format adjacency for '0' to '1', '0' to '2'; or --format edges" in done.stderr
    assert counts(subspan_json("topology", path, "--format", "adjacency")) == (6, 12, 1)
    assert counts(testbed.topology(path, format="edges")) == (6, 6, 1)
    flags = "--format", "edges", "--columns", "1,3", "--set", "content.size=64"
    flags += "--set", "testbed.report=false"
    first = subspan_json("run", "--topology", path, *flags, "--transport", "memory", cwd=tmp_path)
    again = testbed.run(tmp_path / first["folder"] / "scenario.toml", transport="memory")
    assert again.digest == first["digest"] and again.delivery.peers == 2


@pytest.mark.parametrize("name", ["konect-directed.txt", "snap-directed.txt"])
def test_a_declared_direction_is_followed_or_gets_a_notice(name):
    (notice,) = load_topology(INPUTS / name).notices
    assert "calls itself directed" in notice and "--directed" in notice
    followed = load_topology(INPUTS / name, directed=True)
    assert (len(followed.links), followed.acyclic, followed.notices) == (2, True, [])


@pytest.mark.parametrize(
    ("name", "ignored"),
    [
        ("shadow-loss-latency.gml", "host_bandwidth_up, host_bandwidth_down, latency, packet_loss"),
        ("ethp2p-latency.json", "upload_bw_mbps, download_bw_mbps, latency_ms"),
    ],
)
def test_a_run_in_slots_says_what_it_ignored(name, ignored):
    assert run(name).notices[0].endswith(f"were ignored: {ignored}")


def test_a_link_with_no_rate_is_not_scaled_to_nothing():
    keys = {"topology__rate_from": "bps", "topology__rate": 1e-9}
    result = run("unrated-link-scaled-to-nothing.csv", **keys)
    assert result.ok and result.delivery.complete == 2
    assert result.notices == ["edges with no bps, taken as the slowest that has one (1e+09): 1"]


def test_warnings_see_rates_after_scaling():
    name, keys = "scaled-rates-still-warn.csv", {"topology__rate_from": "bps"}
    assert run(name, **keys, topology__rate=1e-9).notices == []
    assert (
        "factor of about 1e-09" in testbed.topology(INPUTS / name, rate_from="bps")["warnings"][0]
    )
    (warning,) = testbed.topology(INPUTS / name, rate_from="bps", rate=1e-12)["warnings"]
    assert "a to b has a rate of 0.001" in warning


def test_rates_take_units():
    topology = load_topology(INPUTS / "rate-with-units.csv", rate_from="bandwidth")
    assert (topology.links["a", "b"], topology.links["c", "b"], topology.ignored) == (1, 100, [])
    assert "the slowest, 10 Mbit, is taken as 1" in topology.notices[0]


def test_dot_as_graphviz_reads_it():
    assert load_topology(INPUTS / "strict.dot").links == {("a", "b"): 0.5}
    assert load_topology(INPUTS / "reopened-subgraph.dot").links["c", "d"] == 3
    assert set(load_topology(INPUTS / "dir-both.dot").links) == {("s", "a"), ("a", "b"), ("b", "a")}


def test_a_label_keeps_its_ampersands():
    assert load_topology(INPUTS / "ampersand.gml").labels == {"0": "R&D&copy=1"}


def test_an_empty_scenario_says_that_every_default_is_used():
    small = {"topology.graph": "line:2", "content.size": 64}
    with pytest.warns(UserWarning, match=r"empty\.toml is an empty scenario.* default"):
        assert testbed.run(INPUTS / "empty.toml", settings=small, transport="memory").ok


@pytest.mark.parametrize("name", RELEASED)
def test_a_graph_that_the_first_release_read_rightly_repeats_its_digest(write, name):
    stored = RELEASED[name]
    scenario = {
        "format": 1,
        "topology": {"graph": str(write(stored["file"])), **stored["topology"]},
        "content": {"size": 256, "packets": 8},
    }
    assert testbed.run(scenario, transport="memory").digest == stored["digest"]


@pytest.mark.skipif(not COLLECTION.is_dir(), reason="needs the collection of public topologies")
def test_public_topologies_have_their_known_counts():
    with (COLLECTION / "EXPECTED.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        if row["file"].startswith("sndlib"):
            with pytest.raises(InputError, match="SNDlib"):
                load_topology(COLLECTION / row["file"])
        else:
            found = load_topology(COLLECTION / row["file"])
            wanted = tuple(map(int, counts(row)))
            assert (found.node_count, found.pair_count, found.component_count) == wanted, row
    assert rows
