"""The testbed's own flows, against networkx and against verdicts made up to be wrong."""

import random

import networkx as nx
import pytest

import testbed
from benchmarks.mixed_cases import PLUGINS
from controller import survey
from controller.bottleneck import Bottleneck, Bottlenecks
from testbed.results.true_cuts import TrueCuts
from tests.support import play

BEHIND = [str(node) for node in range(10, 20)]


@pytest.mark.parametrize("seed", range(10))
def test_flows_agree_with_networkx(seed):
    draw, graph = random.Random(seed), nx.gnm_random_graph(14, 45, seed, directed=True)
    links = {(str(u), str(v)): draw.randint(1, 5) for u, v in graph.edges}
    flows = nx.DiGraph([(*link, {"capacity": rate}) for link, rate in links.items()])
    flows.add_edges_from((name, "sink") for name in "567")
    assert TrueCuts(links, "0").flow_into("567") == nx.maximum_flow_value(flows, "0", "sink")


@pytest.mark.parametrize(
    ("said", "status", "words"),
    [
        ([], "open", "10 peers are behind bottlenecks not reported"),
        ([Bottleneck([str(node) for node in range(1, 20)], [], 1.0)], "failed", "could get"),
        ([Bottleneck(BEHIND, [("0", "10")], 1.0)], "failed", "no link from 0 to 10"),
        ([Bottleneck(BEHIND, [], 0.5)], "open", "could get 1 packets a slot, not 0.5"),
    ],
)
def test_a_wrong_verdict_is_caught(monkeypatch, said, status, words):
    monkeypatch.setattr(survey, "find_bottlenecks", lambda *_, **__: Bottlenecks(said, 4.0))
    result = play("clusters:10,10").result
    assert result.checks.bottleneck == status and words in " ".join(result.failed + result.open)


@pytest.mark.parametrize(
    ("said", "words"),
    [
        (
            [Bottleneck(["9", "10", "11"], [], 1.0, since=2, until=9)],
            "the bottleneck of 3 peers cannot be checked",
        ),
        ([], "peers cannot be checked"),
    ],
)
def test_no_verdict_holds_by_links_of_unknown_rate(monkeypatch, said, words):
    """The fault does nothing, so the bottleneck is false, but the testbed cannot know that."""
    monkeypatch.setattr(survey, "find_bottlenecks", lambda *_, **__: Bottlenecks(said, 4.0))
    settings = {"content.size": 2048, "content.packets": 32, "fault.kind": "no_effect"}
    result = testbed.run(
        topology="regular:12,4", settings=settings, transport="memory", plugins=PLUGINS
    )
    assert result.checks.bottleneck == "open" and words in " ".join(result.open)


def test_a_withholder_s_links_do_not_count_as_working():
    result = play("dag:12", seed=221, attacker=[{"node": "1", "does": "withhold"}]).result
    assert result.bottlenecks and result.checks.bottleneck == "open"
