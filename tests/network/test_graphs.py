"""Generators, built-in graphs, min-cuts and the check before a run."""

import networkx as nx
import pytest

from subspan.errors import InputError
from subspan.network import (
    allocate_rates,
    check_topology,
    load_topology,
    min_cuts,
    quick_warnings,
)
from subspan.seeds import generator
from tests.support import play, subspan, subspan_json


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("graph", ["overlay:20", "overlay:301", "clusters:15,15,20"])
def test_overlays_are_connected_and_within_the_degree_bounds(graph, seed):
    topology = load_topology(graph, seed=seed)
    degrees = [degree for _, degree in nx.Graph(list(topology.links)).degree]
    assert topology.two_way and topology.component_count == 1 and topology.source == "0"
    assert 2 <= min(degrees) <= max(degrees) <= 5
    assert sum(degrees) / len(degrees) == pytest.approx(3.5, abs=0.1)


def test_clusters_are_a_chain_with_one_link_between_each():
    topology = load_topology("clusters:5,6,7")
    part = {name: index for index, names in enumerate(topology.clusters) for name in names}
    assert sorted((part[u], part[v]) for u, v in topology.links if part[u] < part[v]) == [
        (0, 1),
        (1, 2),
    ]


def test_generators_follow_the_seed():
    assert load_topology("dag:30") == load_topology("dag:30") != load_topology("dag:30", seed=2)
    assert nx.is_arborescence(nx.DiGraph(list(load_topology("tree:30").links)))


def test_orient_makes_a_dag_that_reaches_everybody():
    both, oriented = load_topology("zoo:geant2012"), load_topology("zoo:Geant2012", orient=True)
    graph = nx.DiGraph(list(oriented.links))
    assert oriented.acyclic and not both.acyclic and 2 * len(oriented.links) == len(both.links)
    assert nx.is_directed_acyclic_graph(graph) and len(nx.descendants(graph, "0")) == 36
    assert both.labels["0"] == "NL" and len(both.positions) == 37


@pytest.mark.parametrize(
    ("graph", "complaint"),
    [
        ("zoo:Geant2021", "did you mean 'Geant201"),
        ("zoo:../sndlib/polska", "no network"),
        ("paper:eight", "seven"),
        ("overlai:9", "did you mean 'overlay'"),
        ("line:x", "line:30"),
        ("line:99999999", "at most"),
        ("nowhere.gml", "cannot read"),
    ],
)
def test_a_graph_that_is_not_there(graph, complaint):
    with pytest.raises(InputError, match=complaint):
        load_topology(graph)


@pytest.mark.parametrize("graph", ["dag:40", "overlay:25", "tree:20"])
def test_min_cuts_are_max_flows_and_allocation_keeps_them(graph):
    rng = generator(1, graph)
    links = {link: float(rng.integers(1, 9)) / 2 for link in load_topology(graph).links}
    links |= {link: 0.5 for link in links if link[0] == "0"}
    network = nx.DiGraph([(*link, {"capacity": rate}) for link, rate in links.items()])
    cuts = {node: nx.maximum_flow_value(network, "0", node) for node in network if node != "0"}
    assert min_cuts(links, "0") == cuts
    rates = allocate_rates(links, "0")
    assert (
        rates == {(u, v): min(rate, cuts.get(u, rate)) for (u, v), rate in links.items()} != links
    )
    assert min_cuts(rates, "0") == cuts


def test_the_check_of_the_seven_node_network():
    found = subspan_json("topology", "paper:seven", "--packets", 20)
    assert found["min_cuts"] == {"A": 2, "B": 1, "C": 2, "D": 2, "R1": 2, "R2": 2}
    assert (found["longest_path"], found["window"], found["least_packets"]) == (4, [7, 9], 16)
    assert check_topology(load_topology("paper:seven"), 15).window is None
    assert "slots 7 to 31" in subspan("topology", "paper:seven").stdout


def test_two_nodes_behind_one_narrow_cut_are_not_separated(tmp_path):
    (tmp_path / "g").write_text("digraph { S -> A -> {B C} -> {u v} }")
    assert check_topology(load_topology(tmp_path / "g"), 64).unseparated == [("u", "v")]
    (tmp_path / "g").write_text("digraph { S -> {B C} -> {u v} }")
    assert check_topology(load_topology(tmp_path / "g"), 64).unseparated == []


def test_a_scenario_that_cannot_work_says_what_to_change():
    assert "at least 38" in quick_warnings(load_topology("line:20"), 16, "tree")[0]
    assert "to views" in play("paper:seven", inference__method="tree").result.notices[0]
    assert "raise content.packets" in quick_warnings(load_topology("line:4"), 2, "views")[0]
    assert quick_warnings(load_topology("line:200"), 64, "views") == []
