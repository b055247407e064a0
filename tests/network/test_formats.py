"""What each format allows beyond the plain graphs of `test_properties.py`."""

import json
import lzma

import pytest

from subspan.errors import InputError
from subspan.network import load_underlay

SHADOW = """graph [ directed 1
  node [ id 0 host_bandwidth_up "10 Mbit" host_bandwidth_down "1 Gibit" ]
  node [ id 1 bandwidth_up "81920 Kibit" ]
  edge [ source 0 target 0 latency "500 μs" packet_loss 0.0 ]
  edge [ source 0 target 1 latency "2" jitter "3 milliseconds" packet_loss 0.25 ] ]"""


def pairs(topology):
    return {f"{u}>{v}" for u, v in topology.links}


def test_shadow_s_attributes_mean_what_its_specification_says(write):
    underlay = load_underlay(write(SHADOW))
    assert underlay.links == [("0", "1")] and "ignores the edges' jitter" in underlay.notices[0]
    assert underlay.latency == {("0", "0"): 0.0005, ("0", "1"): 2}
    assert underlay.loss == {("0", "0"): 0, ("0", "1"): 0.25}
    assert (underlay.jitter, underlay.bandwidth) == ({("0", "1"): 0.003}, {})
    assert (underlay.upload, underlay.download) == ({"0": 1e7, "1": 81920 * 1024}, {"0": 2**30})


def test_shadow_s_settings_lead_to_its_graph(write):
    write(lzma.compress(SHADOW.encode()), "net.gml.xz")
    hosts = "".join(f"  h{n}: {{<<: *host, network_node_id: 0}}\n" for n in range(3000))
    graph = "network:\n  graph:\n    type: gml\n    file: {path: net.gml.xz, compression: xz}\n"
    underlay = load_underlay(write(f"x-host: &host {{processes: []}}\nhosts:\n{hosts}{graph}"))
    assert underlay.latency["0", "1"] == 2 and "not its hosts" in underlay.notices[0]
    switch = load_underlay(write("network:\n  graph:\n    type: 1_gbit_switch\n"))
    assert (switch.latency, switch.upload) == ({("0", "0"): 0.001}, {"0": 1e9})


def test_containerlab_s_names_are_text_and_its_outer_links_are_left_out(read):
    lab = read(
        """topology:
          nodes: {no: , 010: , "1.0": {kind: bridge}}
          links:
            - &first {endpoints: ["no:e1-1", "010:ethernet-1/1:2"], vars: {latency: 5 ms}}
            - {<<: *first, endpoints: [{node: 010, interface: e2}, {node: 1.0, interface: e1}]}
            - endpoints: ["no:e2", "host:no_e2"]
            - endpoints: ["no:e3", "macvlan:eth0"]
            - {type: dummy, endpoint: {node: no, interface: e4}}
        """
    )
    assert lab.nodes == ["no", "010", "1.0"] and lab.latency["1.0", "010"] == 0.005
    assert lab.notices == ["links left out, as they lead out of the lab: 3"]


def test_pajek_s_sections(read):
    topology = read(
        '% note\n*Network x\n*Vertices 5\n1 "New York" 0.1 0.2 0.5 box ic Red\n'
        '*Arcs :1 "sends"\n1 2 4 c Blue\n*Edgeslist\n2 3 4\n*Partition p\n*Vertices 5\n1\n1\n',
        rate_from="weight",
    )
    assert pairs(topology) == {"1>2", "2>3", "3>2", "2>4", "4>2"} and topology.links["1", "2"] == 4
    assert (topology.labels, topology.set_aside) == ({"1": "New York"}, ["5"])
    assert pairs(read("*Vertices 2\n*Matrix\n0 1\n0 0\n")) == {"1>2"}
    assert pairs(read("*Vertices 3 1\n*Matrix\n0 1\n", source="1")) == {"1>3", "3>1"}


def test_gexf_s_directions_defaults_and_nesting(read):
    topology = read(
        """<gexf version="1.3"><graph defaultedgetype="directed">
        <attributes class="node"><attribute id="0" title="upload"/></attributes>
        <attributes class="edge"><attribute id="0" title="latency"><default>7 ms</default>
        </attribute></attributes>
        <nodes><node id="a" label="A"><nodes><node id="b">
        <attvalues><attvalue for="0" value="5 Mbit"/></attvalues></node></nodes></node>
        <node id="c"/></nodes>
        <edges><edge source="a" target="b"/><edge source="b" target="c" type="mutual">
        <attvalues><attvalue for="0" value="1 ms"/></attvalues></edge></edges></graph></gexf>"""
    )
    assert topology.latency == {("a", "b"): 0.007, ("b", "c"): 0.001, ("c", "b"): 0.001}
    assert (topology.upload, topology.labels) == ({"b": 5e6}, {"a": "A"})


def test_what_brite_did_not_assign_is_absent(read):
    topology = read(
        "Nodes: (2)\n0 1.00 3.00 1 1 0 AS_NODE\n1 2.00 3.00 1 1 1 AS_NODE\n"
        "Edges: (1):\n0 0 1 12.50 -1.00 10.00 0 1 E_AS U\n"
    )
    assert (topology.latency, topology.positions, topology.lengths["1", "0"]) == ({}, {}, 12.5)


def test_repetita_s_labels_and_places_without_counts(read):
    topology = read(
        "NODES\nlabel x y\n0_Oslo 10.7 59.9\n1_None 0.0 0.0\n\n"
        "EDGES\nlabel src dest weight bw delay\nedge_0 0 1 1 9953280 1913\n"
    )
    assert (topology.resolve("0_Oslo"), topology.positions) == ("0", {"0": (10.7, 59.9)})
    assert (topology.latency, topology.bandwidth) == (
        {("0", "1"): 0.001913},
        {("0", "1"): 9953280e3},
    )


@pytest.mark.parametrize(
    ("graph", "options", "nodes"),
    [
        (
            {"nodes": [{"key": "x"}, {"key": "y"}], "edges": [{"source": "x", "target": "y"}]},
            {},
            "xy",
        ),
        ({"nodes": [{"num": 1}, {"num": 0}], "edges": [[1, 0]]}, {}, "10"),
        (
            {"nodes": [{"name": "x", "num": 5}, {"name": "x", "num": 6}], "edges": [[5, 6]]},
            {},
            "56",
        ),
        (
            {"nodes": [{"id": 7, "host": "x"}, {"id": 8, "host": "y"}], "links": [["x", "y"]]},
            {},
            "xy",
        ),
        (
            {"nodes": [{"name": "x", "hue": 1}, {"name": "y", "hue": 0}], "links": [[0, 1]]},
            {},
            "xy",
        ),
        ({"graph": {"nodes": {"x": {}, "y": {}}, "edges": [{"u": "x", "v": "y"}]}}, {}, "xy"),
        ({"links": [{"p": "x", "q": "y"}]}, {"columns": "p,q"}, "xy"),
    ],
)
def test_json_with_other_names_for_the_id_and_the_ends(read, graph, options, nodes):
    topology = read(json.dumps(graph), **options)
    assert (topology.nodes, topology.node_count, topology.pair_count) == (list(nodes), 2, 1)


def test_gml_s_entities_and_ids(read):
    topology = read(
        'graph [ node [ id 007 label "&amp;&eacute;&#x41;&notit; &lt" ] node [ id "7" ]'
        ' node [ id 2 ] edge [ source 07 target +2 ] edge [ source "7" target 2 ] ]'
    )
    assert topology.labels == {"007": "&éA&notit; &lt"} and topology.pair_count == 2


LAB = "topology:\n nodes: {a: , b: }\n links:\n"
BRITE = "Nodes: ( 2 )\n0 1 1\n1 2 2\nEdges: ( 2 )\n0 0 1 1 1 1\n"


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (LAB + ' - endpoints: ["a:1", "c:1"]', r"links\[0\] names 'c'"),
        (LAB + ' - endpoints: ["a:1"]', "two endpoints"),
        (LAB + "{{- range $i := seq 1 3 }}\n", "template"),
        (LAB + " links: []", "'links' stands twice"),
        (LAB + "---\nb: 1", "line 5: a second YAML document"),
        ("topology:\n nodes: [a", "line 3: not valid YAML"),
        ("network:\n graph:\n  inline: 'graph [ node [ ] ]'", "inline graph, line 1: .*no id"),
        ("network:\n graph:\n  file: {path: lost.gml}", "'lost.gml' is no file"),
        ("*Vertices 2\n*Edges\n1 3", "line 3: '3' is not the number"),
        ("*Vertices 2\n*Edges\n1 2\n*Vertices 2", "second graph"),
        (BRITE, "2 BRITE edges and has 1; is it cut short"),
        (BRITE + "1 0 5 1 1 1", "line 6: .*'5'"),
        ("NODES 1\nlabel x y\na 0 0\nEDGES 1\ne 0 1 1 1 1", "line 5: .*from 0 to 0"),
        ('<gexf><graph defaultedgetype="sideways"/></gexf>', "'sideways'"),
        ('{"edges": [{"p": 1, "q": 2}]}', "the keys p, q: --columns"),
        ('{"nodes": [{"x": 1}], "edges": [["a", "b"]]}', r"no key of the nodes \(x\)"),
        ('{"channels": []}', "the keys channels"),
        ("graph [ node [ id 1 ] node [ id 01 ] ]", "two nodes have the id"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_flaw_is_named(read, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(content)


def test_other_yaml_is_refused_with_its_keys(read):
    with pytest.raises(InputError, match="YAML with the keys nodes, links"):
        read("nodes: [r1, r2]\nlinks: [r1-r2]\n", "topology.yml")
