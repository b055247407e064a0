"""Real peers on networks whose finishing times can be worked out by hand."""

import pytest

from tests.support import play

SIZE = 1_000_000
SMALL = {"content__packets": 16, "content__packet_size": 4096}  # generations of 64 KiB
BUTTERFLY = "S A, S B, A R1, B R2, A C, B C, C D, D R1, D R2"


def seconds(tmp_path, edges, network, **keys):
    """When each peer had the file, and the run's own bound."""
    (graph := tmp_path / "graph.txt").write_text(edges.replace(", ", "\n"))
    keys = {"content__size": SIZE, "topology__directed": True, "inference__method": "off"} | keys
    outcome = play(str(graph), network=network | {"model": "ideal"}, **keys)
    assert outcome.result.ok
    finished = {
        name: each.completed / 1000 for name, each in outcome.records.items() if name != "S"
    }
    return finished, outcome.result.network.bound_seconds


def test_one_link_whose_round_trip_holds_eight_generations(tmp_path):
    network, bound = {"latency": "50 ms", "bandwidth": "40 Mbit"}, 0.05 + 8 * SIZE / 40e6
    finished, own_bound = seconds(tmp_path, "S A", network, **SMALL)
    assert own_bound == pytest.approx(bound) and bound <= finished["A"] <= 1.15 * bound
    assert seconds(tmp_path, "S A", network, protocol__window=1, **SMALL)[0]["A"] > 5 * bound


@pytest.mark.parametrize("scheme", ["coded", "source", "pieces"])
@pytest.mark.sampled(1)
def test_a_shared_upload(tmp_path, scheme):
    network, bound = {"latency": "10 ms", "upload": "40 Mbit"}, 0.01 + 3 * 8 * SIZE / 40e6
    finished, _ = seconds(tmp_path, "S A, S B, S C", network, content__scheme=scheme, **SMALL)
    assert bound <= max(finished.values()) <= 1.15 * bound


@pytest.mark.parametrize("scheme", ["coded", "source", "pieces"])
@pytest.mark.sampled(1)
def test_a_download_limit_behind_three_parents(tmp_path, scheme):
    network = {"latency": "10 ms", "hosts": [{"nodes": ["R"], "download": "10 Mbit"}]}
    edges, bound = "S A, S B, S C, A R, B R, C R", 0.02 + 8 * SIZE / 10e6
    finished, _ = seconds(tmp_path, edges, network, content__scheme=scheme, **SMALL)
    assert bound <= finished["R"] <= 1.15 * bound


@pytest.mark.parametrize("scheme", ["coded", "source", "pieces"])
@pytest.mark.sampled(1)
def test_two_overlay_links_on_one_physical_link(tmp_path, scheme):
    (cable := tmp_path / "cable.csv").write_text("from,to,latency,bandwidth\nx,y,10 ms,20 Mbit\n")
    hosts = [{"nodes": ["S"], "at": "x"}, {"nodes": ["A", "B"], "at": "y"}]
    network, bound = {"underlay": str(cable), "hosts": hosts}, 0.01 + 2 * 8 * SIZE / 20e6
    finished, _ = seconds(tmp_path, "S A, S B", network, content__scheme=scheme, **SMALL)
    assert bound <= max(finished.values()) <= 1.15 * bound


@pytest.mark.parametrize("shape", [SMALL, {"content__packets": 64}], ids=["16", "1"])
@pytest.mark.sampled(1)
def test_on_the_butterfly_only_coding_fills_both_sinks(tmp_path, shape):
    network, one_link = {"latency": "2 ms", "bandwidth": "10 Mbit"}, 8 * SIZE / 10e6

    def sinks(scheme):
        finished, _ = seconds(tmp_path, BUTTERFLY, network, content__scheme=scheme, **shape)
        return max(finished["R1"], finished["R2"])

    assert one_link / 2 <= sinks("coded") <= 1.25 * one_link / 2
    assert sinks("pieces") >= one_link / 1.5


@pytest.mark.parametrize("scheme", ["coded", "source", "pieces"])
@pytest.mark.sampled(1)
def test_a_seed_fixes_the_run_on_either_transport(scheme):
    network = {"latency": "8 ms", "jitter": "3 ms", "loss": 0.05, "upload": "20 Mbit"}
    keys = {"network": network, "content__scheme": scheme, "content__size": 150_000, **SMALL}
    on_http = play("regular:6,3", transport="http", workers=2, **keys).result
    assert on_http.ok and on_http.digest == play("regular:6,3", **keys).result.digest
