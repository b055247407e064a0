"""Traces on disk, ours and other people's, and `subspan infer`."""

import json

import networkx as nx
import pytest
from msgspec.structs import replace

import testbed
from controller.inference import METHODS, infer, read_trace, write_trace
from subspan.coding import Subspace, get_field
from subspan.errors import InputError
from subspan.seeds import generator
from tests.inference.swarms import observed
from tests.support import play, subspan, subspan_json

HEADER = '{"format": 1, "field": 257, "packets": 2, "source": "S"}\n'
RECORD = '{"node": "A", "port": 0, "slot": 1, "vector": [5, 7]}\n'
CHAIN = [["0", "1"], ["1", "2"]]


def jsonl(path, rows, encoding="utf-8", end="\n"):
    path.write_bytes("".join(json.dumps(row) + end for row in rows).encode(encoding))
    return path


def foreign_chain(q, n=16, width=None):
    """Raw vectors of 0 -> 1 -> 2, with numbers for names, as another system might log them."""
    field, rng = get_field(q), generator(1, q)
    source = Subspace(field, width or n, field.random(rng, (n, width or n)))
    first = source.sample(rng, n)
    header = {"format": 1, "field": q, "packets": n, "source": 0, "tool": "theirs"}
    rows = [header | ({"width": width} if width else {})]
    for slot in range(1, n + 1):
        rows.append({"node": 1, "port": 3, "slot": slot, "vector": first[slot - 1].tolist()})
        if slot > 2:
            vector = Subspace(field, width or n, first[: slot - 1]).sample(rng, 1)[0].tolist()
            rows.append({"node": 2, "port": 0, "slot": slot, "vector": vector, "rssi": -70})
    return rows


@pytest.mark.parametrize("name", ["trace.jsonl", "trace.jsonl.gz"])
def test_a_written_trace_gives_the_same_answers(tmp_path, name):
    faults = [
        {"kind": "delay", "slots": 0, "jitter": 3},
        {"kind": "crash", "node": "2", "start": 8, "end": 12},
    ]
    trace, _ = observed("overlay:16", fault=faults, attacker=[{"node": "4", "start": 9}])
    assert trace.missing and trace.polluted and any(n.forgot for n in trace.histories.values())
    write_trace(trace, tmp_path / name)
    for method in METHODS:
        assert infer(read_trace(tmp_path / name), method) == infer(trace, method)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "keys",
    [
        {"fault": [{"kind": "loss", "rate": 0.2}], "protocol__wait": "none"},
        {"content__field": 2, "topology__rate": 2, "content__size": 16},
        {"fault": [{"kind": "crash", "node": "5", "start": 9}]},
    ],
    ids=["ties", "tiny field", "missing"],
)
@pytest.mark.sampled(3)
def test_renaming_and_shuffling_change_nothing_but_the_names(tmp_path, method, keys):
    trace, truth = observed("overlay:20", **keys)
    write_trace(trace, tmp_path / "plain.jsonl")
    header, *rows = map(json.loads, (tmp_path / "plain.jsonl").read_text().splitlines())
    rng = generator(3)
    name = {str(old): f"ö {new}" for old, new in enumerate(rng.permutation(20))}
    port = dict(zip(truth, rng.permutation(len(truth)).tolist(), strict=True))
    header |= {"source": name["0"], "missing": [name[each] for each in trace.missing]}
    header["source_ports"] = [(name[each[0]], port[each]) for each in trace.source_ports]
    rows = [
        row | {"node": name[row["node"]], "port": port[row["node"], row["port"]]} for row in rows
    ]
    rng.shuffle(rows)
    shuffled = infer(read_trace(jsonl(tmp_path / "shuffled.jsonl", [header, *rows])), method)
    expected = [
        replace(
            each,
            node=name[each.node],
            port=port[each.node, each.port],
            candidates=sorted(name[candidate] for candidate in each.candidates),
        )
        for each in infer(trace, method).answers
    ]
    assert shuffled.answers == sorted(expected, key=lambda each: (each.node, each.port))


@pytest.mark.parametrize("q", [2, 3, 16, 256, 257, 65536, 65537, 2**31 - 1])
def test_a_foreign_trace_in_any_field(tmp_path, q):
    assert testbed.infer(jsonl(tmp_path / "t.jsonl", foreign_chain(q)))["edges"] == CHAIN


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", " \n\n")]
)
def test_a_foreign_trace_as_other_systems_save_it(tmp_path, encoding, end):
    path = jsonl(tmp_path / "t.jsonl", foreign_chain(256), encoding, end)
    assert testbed.infer(path)["edges"] == CHAIN


@pytest.mark.parametrize("method", METHODS)
def test_whole_packets_with_no_header_do_as_well_as_coding_vectors(tmp_path, method):
    rows = foreign_chain(65536, width=40)
    assert testbed.infer(jsonl(tmp_path / "t.jsonl", rows), method=method)["edges"] == CHAIN
    rows[5]["vector"][0] ^= 1
    with pytest.raises(InputError, match="more than the source's 16 dimensions"):
        read_trace(jsonl(tmp_path / "t.jsonl", rows))


@pytest.mark.parametrize("method", METHODS)
def test_traces_with_next_to_nothing_in_them(tmp_path, method):
    path = tmp_path / "t.jsonl"
    path.write_text(HEADER)
    assert testbed.infer(path, method=method)["links"] == 0
    path.write_text(HEADER + RECORD.replace("5, 7", "0, 0"))
    assert [each["doubt"] for each in testbed.infer(path, method=method)["ambiguous"]] == ["unseen"]
    path.write_text(HEADER + RECORD.replace('"A"', '"S"'))
    assert testbed.infer(path, method=method)["edges"] == []
    path.write_text(HEADER + RECORD + RECORD.replace('"A"', '"S"').replace(": 1,", ": 2,"))
    assert testbed.infer(path, method=method)["edges"] == [["A", "S"], ["S", "A"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "is empty"),
        (RECORD, "line 1: not a trace header.*format"),
        ('{"format": 2}', "line 1: .*format 2"),
        (HEADER.replace("257", "6"), "line 1: .*not a prime power"),
        (HEADER.replace('"packets": 2', '"packets": 0'), "line 1: .*packets"),
        (HEADER.replace("}", ', "method": "gem"}'), "line 1: .*did you mean 'gen'"),
        (HEADER.replace("}", ', "width": 1}'), "line 1: .*width"),
        (HEADER + "\n" + RECORD[:20], "line 3: .*one JSON object"),
        (HEADER + RECORD + HEADER, "line 3: not a packet.*node"),
        (HEADER + RECORD.replace("5, 7", "5"), "line 2: .*1 symbols, not 2"),
        (HEADER + RECORD.replace("5, 7", "5, 7, 1"), 'line 2: .*"width"'),
        (HEADER + RECORD.replace("7", "257"), "line 2: 257 is no symbol"),
        (HEADER + RECORD.replace("7", "-1"), "line 2: -1 is no symbol"),
        (HEADER + RECORD.replace("7", "7.5"), "line 2: .*vector"),
        (HEADER + RECORD.replace("7", "true"), "line 2: .*vector"),
        (HEADER + RECORD.replace(": 1,", ": -1,"), "line 2: .*slot"),
        (HEADER + RECORD.replace(": 1,", f": {10**30},"), "line 2: .*slot"),
        (HEADER + RECORD.replace('"A"', "null"), "line 2: .*node"),
    ],
)
def test_a_malformed_line_is_an_error_with_its_number(tmp_path, text, message):
    (tmp_path / "t.jsonl").write_text(text)
    with pytest.raises(InputError, match=f"t.jsonl.*{message}"):
        read_trace(tmp_path / "t.jsonl")


def test_the_command_repeats_a_run_from_its_trace_and_writes_graphml(tmp_path):
    edges = play("dag:10", out=tmp_path / "run").result.inference.edges
    found = subspan_json("infer", tmp_path / "run/trace.jsonl", "--graphml", tmp_path / "g.graphml")
    assert (found["edges"], found["ambiguous"]) == ([list(edge) for edge in edges], [])
    assert found == testbed.infer(tmp_path / "run")
    graph = nx.read_graphml(tmp_path / "g.graphml")
    assert sorted(graph.edges) == edges
    assert all(rate == 1 for *_, rate in graph.edges(data="rate"))
    words = subspan("infer", tmp_path / "run", "--method", "gen", "-v").stdout.splitlines()
    assert words[0].startswith("0 -> 1  (port")
    assert "The method was gen." in words and f"All {len(edges)} links were inferred" in words[-2]


def test_the_command_refuses_bad_paths_and_keeps_the_trace(tmp_path):
    path = tmp_path / "t.jsonl"
    path.write_text(HEADER + RECORD)
    for graphml in path, tmp_path / "nowhere" / "g.graphml":
        with pytest.raises(InputError, match=graphml.name):
            testbed.infer(path, graphml=graphml)
    assert path.read_text() == HEADER + RECORD
    done = subspan("infer", tmp_path / "absent.jsonl", "--json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
