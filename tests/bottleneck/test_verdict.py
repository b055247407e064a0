"""The verdict on whole swarms, with cuts that are known and with none."""

import json
import shlex

import networkx as nx
import pytest

import testbed
from subspan.errors import InputError
from subspan.scenario.reading import parse_settings
from testbed.results.summary import summarise
from tests.inference import timed_swarm
from tests.support import ROOT, play

FAR = [str(node) for node in range(6, 12)]
BRIDGES = [("1", "6"), ("2", "7"), ("3", "8"), ("4", "9")]


def cliques(tmp_path, bridges, count=2, column="rate", usual=1):
    """Cliques of six, so the source sends five packets a slot. `bridges` have their rates."""
    links = {
        (u, v): usual
        for k in range(count)
        for u, v in nx.complete_graph(range(6 * k, 6 * k + 6)).edges
    }
    rows = [f"{u},{v},{rate}" for (u, v), rate in (links | bridges).items()]
    (path := tmp_path / "graph.csv").write_text("\n".join([f"source,target,{column}", *rows]))
    return str(path)


def found(result):
    return [(each.behind, each.rate) for each in result.bottlenecks]


def near(rate, share=0.1):
    return pytest.approx(rate, rel=share)


def test_the_clusters_example_names_its_peers_and_its_remedy_works():
    settings = {"rewiring.policy": "none"}
    result = testbed.run(ROOT / "examples/clusters.toml", transport="memory", settings=settings)
    (only,), said = result.bottlenecks, dict(summarise(result, {}))
    assert "35 peers (15 to 49) are behind the link from 13 to 17" in said["Flow"]
    assert only.rate == 1 and result.flow.source_rate == 3 and result.checks.bottleneck == "held"
    settings |= parse_settings(shlex.split(said["Remedy"].split("To try it: --set")[1]))
    helped = testbed.run(ROOT / "examples/clusters.toml", transport="memory", settings=settings)
    assert only.remedy.before == result.delivery.slots == 60
    assert helped.delivery.slots == near(only.remedy.after, 0.15) and only.remedy.after < 45


@pytest.mark.parametrize(
    ("each", "keys"),
    [
        (0.25, {}),
        (0.25, {"protocol__clock": "free"}),
        (0.25, {"content__field": 256, "content__size": 20_000, "content__packet_size": 64}),
        (1, {"physical": {"links": BRIDGES, "capacity": 1.0}}),
        (1, {"fault": [{"kind": "loss", "link": link, "rate": 0.75} for link in BRIDGES]}),
    ],
)
def test_four_links_that_pass_one_packet_a_slot(tmp_path, each, keys):
    graph = cliques(tmp_path, dict.fromkeys(BRIDGES, each))
    out = tmp_path / "run"
    result = play(graph, topology__rate_from="rate", content__packets=64, out=out, **keys).result
    assert found(result) == [(FAR, near(1, 0.25))] and result.bottlenecks[0].links == BRIDGES
    assert result.checks.bottleneck == "held" and result.flow.true[0].least == near(1, 1e-6)
    (again,) = testbed.infer(out)["bottlenecks"]
    assert (again["behind"], again["rate"]) == found(result)[0]


def test_in_seconds_the_generations_in_flight_all_count(tmp_path):
    graph = cliques(tmp_path, {("1", "6"): "1 Mbit"}, column="bandwidth", usual="1 Mbit")
    content = {"content__size": 4 * 32 * 1000, "content__packet_size": 1000}
    result = play(
        graph,
        network={"latency": "4 ms", "tick": "4 ms", "model": "ideal"},
        protocol__window=4,
        **content,
    ).result
    assert found(result) == [(FAR, near(1e6 / 8 / 1085))] and result.flow.unit == "second"
    assert result.checks.bottleneck == "held"


def test_in_seconds_a_cut_is_kept_busy_before_any_round_trip_is_known(tmp_path):
    """The first budgets wait on peers behind the cut, and must move within a true round trip."""
    graph = cliques(tmp_path, {("1", "6"): "2 Mbit"}, column="bandwidth", usual="2 Mbit")
    network = {"latency": "4 ms", "tick": "2 ms", "model": "ideal"}
    result = play(graph, network=network, content__size=32_000, content__packet_size=1000).result
    assert [each.behind for each in result.bottlenecks] == [FAR]
    assert result.delivery.slots * 0.002 < 0.08 + 32 * 1085 * 8 / 2e6


@pytest.mark.parametrize(("inner", "groups"), [(0.5, [12, 6]), (1.5, [12])])
def test_a_group_inside_another_must_be_twice_as_tight(tmp_path, inner, groups):
    graph = cliques(tmp_path, {("1", "6"): 1, ("2", "7"): 1, ("8", "12"): inner}, count=3)
    result = play(graph, topology__rate_from="rate", content__packets=64).result
    assert [len(each.behind) for each in result.bottlenecks] == groups
    assert [each.inside for each in result.bottlenecks] == [None, 0][: len(groups)]


def test_two_cuts_side_by_side_are_two_bottlenecks(tmp_path):
    result = play(cliques(tmp_path, {("1", "6"): 1, ("2", "12"): 1}, count=3)).result
    assert sorted(each.links for each in result.bottlenecks) == [[("1", "6")], [("2", "12")]]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"protocol__clock": "free"},
        {"fault": {"kind": "duplicate", "rate": 1, "node": "0"}},
    ],
)
def test_three_fifths_of_the_source_s_rate_is_no_bottleneck(tmp_path, keys):
    result = play(
        cliques(tmp_path, dict.fromkeys(BRIDGES[:3], 1)), content__packets=64, **keys
    ).result
    assert result.bottlenecks == [] and result.flow.source_rate == near(5)
    assert result.checks.bottleneck == "held"
    assert dict(summarise(result, {}))["Flow"].startswith("No bottleneck")


@pytest.mark.parametrize(("graph", "packets"), [("regular:40,2", 16), ("clusters:6,6", 4)])
def test_a_short_generation_is_said_to_be_short(graph, packets):
    """Each half of the ring has the generation before the other half's packets come round."""
    result = play(graph, content__packets=packets).result
    assert result.bottlenecks == [] and result.checks.bottleneck == "open" and result.ok
    assert "too short to tell" in dict(summarise(result, {}))["Flow"]


def test_the_demo_has_the_bottlenecks_that_it_has_unattacked():
    attacked, calm = (
        testbed.run(ROOT / "examples/demo.toml", transport="memory", settings=settings)
        for settings in ({"content.size": 4096}, {"content.size": 4096, "attacker": []})
    )
    assert found(attacked) == found(calm) != [] and attacked.checks.bottleneck == "held"
    assert attacked.bottlenecks[0].since > calm.bottlenecks[0].since


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        ({}, "disturbed"),
        ({"inference__generations": 2, "protocol__window": 1}, ""),
        ({"inference__generations": 2, "protocol__window": 2}, "disturbed"),
        ({"inference__generations": 3, "protocol__window": 2}, ""),
        ({"inference__generations": 3, "defence__respond": "report"}, "disturbed"),
    ],
    ids=str,
)
def test_a_later_generation_tells_if_the_repair_ended_the_first(tmp_path, keys, doubt):
    """The attacker is behind the cut, and nobody there tries to decode before the end."""
    attacker = {"node": "11", "corrupts": ["7", "8", "9", "10"], "start": 12}
    content = {"content__size": 3 * 32 * 16, "content__packet_size": 16}
    result = play(cliques(tmp_path, {("1", "6"): 1}), attacker=[attacker], **content, **keys).result
    assert result.flow.doubt == doubt and result.checks.bottleneck != "failed"
    assert [(each.links, each.rate) for each in result.bottlenecks] == (
        [] if doubt else [([("1", "6")], near(1))]
    )


def test_a_free_clock_s_trace_without_ticks_gives_no_verdict(tmp_path):
    play("regular:12,4", protocol__clock="free", out=tmp_path)
    header, *packets = (tmp_path / "trace.jsonl").read_text().splitlines()
    older = {key: value for key, value in json.loads(header).items() if key != "ticks"}
    (tmp_path / "trace.jsonl").write_text("\n".join([json.dumps(older), *packets]))
    told = testbed.infer(tmp_path)
    assert told["bottlenecks"] == [] and told["flow"]["doubt"] == "clockless"


@pytest.mark.parametrize("skew", [0.001, 0.05])
def test_another_system_s_log_in_seconds(tmp_path, monkeypatch, skew):
    """Its peers send every 20 ms. With much skew few links are named, and the group still is."""
    monkeypatch.setitem(timed_swarm.GRAPHS, "barbell", lambda *_: nx.barbell_graph(6, 0))
    swarm = timed_swarm.Swarm(graph="barbell", size=12, skew=skew).run()
    told = testbed.infer(swarm.write(tmp_path / "log.jsonl"), out=tmp_path)
    (only,) = told["bottlenecks"]
    behind = set(only["behind"])
    links = [[u, v] for (v, _), (u, _) in swarm.truth.items() if v in behind and u not in behind]
    assert len(behind) == 6 and len(links) == 1 and only["rate"] == near(50)
    assert only["links"] == links or (skew > 0.01 and not only["links"] and only["unnamed"])
    assert "6 peers at" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("link", "words"), [(("0", "1"), "already"), (("2", "2"), "itself"), (("0", "x"), "no node")]
)
def test_a_link_that_cannot_be_added_is_refused(link, words):
    with pytest.raises(InputError, match=words):
        play("line:4", rewiring__add_links=[link])
