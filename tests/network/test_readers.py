"""One small graph in every format and every way of saving it: a square with one diagonal."""

import bz2
import gzip
import json
import lzma

import networkx as nx
import pydot
import pytest

from subspan import text
from subspan.errors import InputError
from subspan.network import draft

EDGES = [
    ("Zürich", "Oslo"),
    ("Oslo", "Rome"),
    ("Rome", "Graz"),
    ("Graz", "Zürich"),
    ("Oslo", "Graz"),
]
RATES = [0.5, 2, 1, 1.25, 3]
WANTED = {
    (u, v): rate for (a, b), rate in zip(EDGES, RATES, strict=True) for u, v in ((a, b), (b, a))
}
GRAPH = nx.Graph([(*edge, {"rate": float(rate)}) for edge, rate in zip(EDGES, RATES, strict=True)])


def table(separator, header=("Source", "Target", "Rate"), row=lambda *cells: cells):
    rows = [header, *(row(u, v, str(rate)) for (u, v), rate in zip(EDGES, RATES, strict=True))]
    return "".join(separator.join(cells) + "\n" for cells in rows if cells)


FORMATS = {
    "csv": table(","),
    "graphml": "\n".join(nx.generate_graphml(GRAPH)),
    "gml": "graph [\n"
    + "".join(f' node [ id "{name}" ]\n' for name in GRAPH)
    + "".join(f' edge [ source "{u}" target "{v}" rate {WANTED[u, v]} ]\n' for u, v in EDGES)
    + "]",
    "json": json.dumps(nx.node_link_data(GRAPH, edges="links"), ensure_ascii=False, indent=1),
    "edges.json": json.dumps(nx.node_link_data(GRAPH, edges="edges")),
    "dot": "graph {\n" + "".join(f" {u} -- {v} [rate={WANTED[u, v]}]\n" for u, v in EDGES) + "}",
}
SAVINGS = {
    "plain": str.encode,
    "bom": lambda content: content.encode("utf-8-sig"),
    "utf16": lambda content: content.encode("utf-16"),
    "utf16 unmarked": lambda content: content.encode("utf-16-le"),
    "cp1252": lambda content: content.encode("cp1252"),
    "crlf": lambda content: content.replace("\n", "\r\n").encode(),
    "cr": lambda content: content.replace("\n", "\r").encode(),
    "blank rows": lambda content: ("\n" + content.replace("\n", "\n\n")).encode(),
    "gzip": lambda content: gzip.compress(content.encode()),
    "xz": lambda content: lzma.compress(content.encode()),
    "bzip2": lambda content: bz2.compress(content.encode("utf-16")),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("form", FORMATS)
def test_the_content_tells_the_format_however_it_was_saved(read, form, saving):
    assert read(SAVINGS[saving](FORMATS[form])).links == WANTED


@pytest.mark.parametrize(
    "content",
    [
        table("\t"),
        table(" "),
        table("|"),
        table(" ,  "),
        table(";").replace(".", ","),
        table(" ").replace(".", ","),
        table(",", row=lambda u, v, rate: (f'"{u}"', v, f'"{rate.replace(".", ",")}"')),
        "Links from A to B, 2024\n,,\n" + table(","),
        "sep=;\n" + table(";"),
        table(",", ("", "SRC", "dst", "RATE"), lambda *cells: ("", *cells)),
        table(",", ("Id", "rate", "To", "From"), lambda u, v, rate: ("7", rate, v, u)),
        table(" ", ("#", "FromNodeId", "ToNodeId", "rate")),
        table(",", ("Von", "Nach", "rate")),
        table(",") + "# the end\n" + table(","),
        "\n".join(nx.generate_edgelist(GRAPH)),
    ],
    ids=range(15),
)
def test_tables_as_people_write_them(read, content):
    assert read(content).links == WANTED


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("a,X b,Y 2\nb,Y c,X 7\n", ["a,X>b,Y", "b,Y>c,X"]),
        ("New York,San Jose\nSan Jose,El Paso\n", ["New York>San Jose", "San Jose>El Paso"]),
        ("# c\n1|2|-1\n2|3|0\n", ["1>2", "2>3"]),
        ("My small network\n0 1\n1 2\n", ["0>1", "1>2"]),
        ("AS1,AS2\n10,20\n20,30\n", ["10>20", "20>30"]),
        ("node_a;node_b\nx;y\ny;z\n", ["x>y", "y>z"]),
        ("start end\nend more\n", ["start>end", "end>more"]),
        ("u v\nv w\n", ["u>v", "v>w"]),
        ("4 3\n0 1\n1 2\n2 3\n", ["0>1", "1>2", "2>3"]),
        ("0 1 5\n1 2 3\n2 3 4\n", ["0>1", "1>2", "2>3"]),
        ("a b 0,5\na c 1,5\n", ["a>b", "a>c"]),
        ("a -> b\nb -> c # back up\n", ["a>b", "b>c"]),
        ("007,7\n7,7.0\n", ["007>7", "7>7.0"]),
    ],
)
def test_lists_with_no_usual_header(read, content, edges):
    links = read(content, directed=True).links
    assert [f"{u}>{v}" for u, v in links] == edges and set(links.values()) == {1}


def test_names_that_look_the_same_are_one_node_and_near_misses_get_a_notice(read):
    assert read("Zürich,New York\nZu\u0308rich,New\xa0York\n").nodes == ["Zürich", "New York"]
    assert "'Graz' and 'GRAZ'" in read("Graz,Oslo\nOslo,GRAZ\n").notices[-1]
    assert "'1' and '1.0'" in read("0,1\n1.0,0\n").notices[-1]
    assert read("Zürich,,Genève\n".encode() + b"Z\xfcrich,,Bern").nodes == [
        "Zürich",
        "Genève",
        "Bern",
    ]


def test_a_rate_comes_only_from_the_column_that_is_named(read):
    content = "source,target,weight\na,b,5\n"
    assert read(content).links["a", "b"] == 1
    assert read(content, rate_from="Weight").links["a", "b"] == 5
    with pytest.raises(InputError, match="did you mean 'weight'"):
        read(content, rate_from="wieght")


@pytest.mark.parametrize(
    "content",
    [
        "digraph { a -> b }",
        'graph [ node [ id "a" ] node [ id "b" ] edge [ source "a" target "b" ] directed 1 ]',
        '{"directed": true, "nodes": [{"id": "a"}, {"id": "b"}], "edges": [["a", "b"]]}',
        '<graphml><graph edgedefault="undirected"><edge source="a" target="b" directed="true"/>'
        "</graph></graphml>",
        "Source,Target,Type\na,b,Directed\n",
    ],
)
def test_direction_comes_from_the_file_where_it_can(read, content):
    assert list(read(content).links) == [("a", "b")]


def test_ids_labels_and_what_is_merged_dropped_or_set_aside(read):
    nodes = enumerate(["lone", "Paris", "?", "?", "S&#227;o Paulo"])
    edges = [(1, 2), (2, 1), (1, 2), (2, 3), (3, 3), (3, 4)]
    topology = read(
        'Creator "x"\ngraph [\n'
        + "".join(
            f'node [ id {n} label "{label}" Longitude {n} Latitude -2.5 ]' for n, label in nodes
        )
        + "".join(f"edge [ source {u} target {v} ]" for u, v in edges)
        + "]"
    )
    assert (topology.node_count, topology.pair_count, topology.component_count) == (5, 3, 2)
    assert (topology.source, topology.set_aside, topology.positions["4"]) == ("1", ["0"], (4, -2.5))
    assert [notice[-1] for notice in topology.notices] == ["2", "1", "1"]
    assert topology.resolve("São Paulo") == topology.resolve("4") == "4"
    for name, complaint in [("?", "use an id"), ("lone", "set aside"), ("Pariss", "mean 'Paris'")]:
        with pytest.raises(InputError, match=complaint):
            topology.resolve(name)


def test_d3_edges_by_position(read):
    content = '{"nodes": [{"name": "x"}, {"name": "y"}], "links": [{"source": 0, "target": 1}]}'
    assert set(read(content).links) == {("x", "y"), ("y", "x")}


def test_dot_in_full(read):
    topology = read(
        """/* a comment */ strict digraph "G" { rankdir=LR; node [shape=box]; edge [rate=2]
        "a":"eth0":n -> b:p -> {c; "d" + "e"} [color="red"] // and another
        subgraph cluster_x { edge [rate=3]; c -> f; label=<<b>x</b>> }
        f -> "node" ; b [label="Bee"] }"""
    )
    wanted = {"a>b": 2, "b>c": 2, "b>de": 2, "c>f": 3, "f>node": 2}
    assert {f"{u}>{v}": rate for (u, v), rate in topology.links.items()} == wanted
    assert topology.labels == {"b": "Bee"}


@pytest.mark.parametrize("seed", range(3))
def test_what_networkx_and_pydot_write_reads_back(read, seed):
    graph = nx.gn_graph(25, seed=seed).reverse()
    dot = pydot.Dot(graph_type="digraph")
    for u, v in graph.edges:
        dot.add_edge(pydot.Edge(u, v))
    written = ["\n".join(write(graph)) for write in (nx.generate_gml, nx.generate_graphml)]
    for content in [*written, dot.to_string()]:
        assert set(read(content, source="0").links) == {(str(u), str(v)) for u, v in graph.edges}


def test_a_declared_encoding_is_believed_and_a_guess_is_told(read):
    content = '<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph><node id="Łódź"/>'
    assert read((content + "</graph></graphml>").encode("iso-8859-2")).nodes == ["Łódź"]
    assert "Windows-1252" in read("é,b\n".encode("cp1252")).notices[0]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "no nodes"),
        ("source,target\n", "no nodes"),
        ("Topology: ( 2 Nodes, 1 Edges )\nNodes: ( 2 )\n0 1 1\n", "BRITE"),
        ("?SNDlib native format\nNODES (\n a ( 1 2 )\n)\n", "SNDlib"),
        ('<?xml version="1.0"?>\n<network/>', "line 2: .*SNDlib"),
        ("%%MatrixMarket matrix coordinate\n2 2 1\n1 2\n", "Matrix Market"),
        ("0 1 2 3\n1 2\n2 3\n", "line 2: .*adjacency list"),
        ("Id,Label\n1,Oslo\n", "table of nodes"),
        ("seed = 1\n", "line 1: an edge needs two nodes"),
        ("source,target\na,b\n\nc\n", "line 4: an edge needs two nodes"),
        ("source,target,rate\na,b,fast\n", "line 2: the rate 'fast'"),
        ("source,target,rate\na,b,0\n", "line 2: .*above 0"),
        ("source,target,rate\na,b,0,5\n", "line 2: .*decimal comma"),
        ("source;target;rate\na;b;1,000\n", "line 2: .*thousands"),
        ('{"format": 1}\n{"node": "A"}\n', "line 2: .*trace"),
        ("source;target;rate\na;b;0,5\nb;c;1.500\n", "line 3: .*points and commas"),
        ("a,b\n#REF!,a\nb,c\n", "line 2: a spreadsheet's error"),
        ('a,b\nb,"New\nYork",1\nb,c\n', "line [23]: "),
        ("[[0, 1], [1, 0]]", "matrix"),
        ('{"links": [{"source": 1}]}', r"links\[0\]"),
        ('{"links": ' + "[" * 10**5, "nested"),
        ("graph [\n node [ id 1 ]\n node [ id 1 ]\n]", "line 3: two nodes"),
        ("graph [\n node [ id 1 ", "line 2: .*cut short"),
        ("graph [" + " a [" * 200, "nested more than 100"),
        ("graph {\n a -> b }", "line 2: DOT expects '--'"),
        ("graph {" + "{" * 200, "nested more than 100"),
        ("<graphml>" + "<a>" * 200, "nested more than 100"),
        ('<graphml><graph>\n<edge source="a"/></graph></graphml>', "line 2: <edge> has no target"),
        ("<graphml><graph>\n", "line 2: not valid XML"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml><node id="&a;"/></graphml>', "entity"),
        (b"PK\x03\x04" + bytes(50), "zip"),
        (bytes(range(256)), "binary"),
        (gzip.compress(b"a b\n" * 999)[:-9], "cannot read"),
        (lzma.compress(b"a b\n" * 999)[:20] + bytes(60), "cannot read"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_anything_else_is_refused_by_name(read, content, complaint):
    with pytest.raises(InputError, match=f"graph.*{complaint}|{complaint}.*graph"):
        read(content)


def test_limits_hold_after_unpacking(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(gzip.compress(b"a b\n" * 2**19))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(lzma.compress(b"a b\n" * 2**19))
    monkeypatch.setattr(draft, "MAX_EDGES", 8)
    with pytest.raises(InputError, match="limit of 8 edges"):
        read("graph { {a b c} -- {d e f} }")


@pytest.mark.parametrize("form", FORMATS)
def test_a_damaged_file_never_ends_in_a_traceback(read, form):
    content, refused = FORMATS[form], 0
    for cut in range(0, len(content), len(content) // 60 + 1):
        for damaged in (content[:cut], content[:cut] + content[cut + 3 :], content[cut:]):
            try:
                assert read(damaged).nodes
            except InputError:
                refused += 1
    assert refused
