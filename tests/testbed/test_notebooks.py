"""A result in a script or a notebook."""

import csv
import json
import pickle

import msgspec
import networkx as nx
import pytest

import testbed
from subspan.errors import InputError

SMALL = {"content.size": 64, "testbed.report": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("notebook") / "run"


@pytest.fixture(scope="module")
def result(folder):
    return testbed.run(topology="paper:seven", settings=SMALL, transport="memory", out=folder)


@pytest.mark.parametrize("table", ["nodes", "links"])
def test_nodes_and_links_are_the_stored_tables_with_numbers_as_numbers(result, folder, table):
    rows = getattr(result, table)
    with (folder / f"tables/{table}.csv").open() as file:
        stored = list(csv.DictReader(file))
    assert [{k: "" if v is None else str(v) for k, v in row.items()} for row in rows] == stored
    assert sum(row["useful"] for row in rows) == result.delivery.useful_packets


def test_the_graph_has_only_what_was_inferred(result, tmp_path):
    graph = result.graph()
    assert sorted(graph.edges) == sorted(result.inference.edges) and len(graph.edges) == 11
    assert graph.nodes["S"]["role"] == "source" and graph.edges["S", "A"]["rate"] == 1
    nx.write_graphml(graph, tmp_path / "graph.graphml")
    off = testbed.run(
        topology="line:3", settings=SMALL | {"inference.method": "off"}, transport="memory"
    )
    assert len(off.links) == 2 and list(off.graph()) == ["0", "1", "2"] and not off.graph().edges
    with pytest.raises(InputError, match="inference was off"):
        testbed.infer(off)


def test_infer_takes_a_result_that_has_no_folder(folder, result):
    unstored = testbed.run(topology="paper:seven", settings=SMALL, transport="memory")
    assert testbed.infer(unstored, method="gen") == testbed.infer(folder, method="gen")


def test_a_cell_shows_the_summary_with_names_as_text(tmp_path):
    (graph := tmp_path / "<b>.txt").write_text("a b\nb c\n")
    result = testbed.run(topology=graph, settings=SMALL, transport="memory")
    assert "✓ Delivery     Both peers have the file" in str(result)
    html = result._repr_html_()
    assert "Both peers have the file" in html and "&lt;b&gt;.txt" in html and "<b>" not in html


def test_the_tables_survive_pickling_and_stay_out_of_result_json(result, folder):
    again = pickle.loads(pickle.dumps(result))
    assert again == result and again.links == result.links and str(again) == str(result)
    stored = (folder / "result.json").read_bytes()
    assert json.loads(msgspec.json.encode(result)) == json.loads(stored)
    bare = msgspec.json.decode(stored, type=testbed.Result)
    assert str(bare).startswith("Result(") and bare._repr_html_() is None
    with pytest.raises(InputError, match=r"testbed\.run returned"):
        bare.graph()
