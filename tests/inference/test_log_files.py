"""Logs as people have them, and what `subspan infer` makes of them."""

import gzip
import json
import random
import re
from datetime import UTC, datetime, timedelta, timezone

import networkx as nx
import pytest

import testbed
from subspan.errors import InputError
from tests.inference.timed_swarm import Swarm
from tests.support import play, subspan

EPOCH = 1_750_000_000
HEADER = '{"format": 2, "field": 256, "packets": 2, "skew": 0, "source": {"0": "S"}}\n'
RECORD = '{"node": "A", "port": 0, "generation": 0, "time": 1.5, "vector": "0507"}\n'
TABLE = HEADER + "node,port,time,vector\n"


@pytest.fixture(scope="module")
def run():
    return Swarm(size=12, packets=16, polynomial=0x11B, messages=2).run()


@pytest.fixture
def log(run, tmp_path):
    return run.write(tmp_path / "log.jsonl")


@pytest.fixture
def truth(run, tmp_path):
    rows = [f"{u},{v},{port},{latency}" for (v, port), (u, latency) in run.truth.items()]
    (tmp_path / "links.csv").write_text(
        "\n".join(["Measured by ping", "source,target,port,latency", *rows])
    )
    return tmp_path / "links.csv"


def links(result):
    found = [(a["node"], a["port"], a["candidates"], a["latency"]) for a in result["answers"]]
    assert sum(latency is not None for *_, latency in found) > 30
    return found


def iso(time, zone=UTC):
    return (datetime.fromtimestamp(EPOCH, zone) + timedelta(seconds=time)).isoformat()


def in_hex(vector):
    return vector.tobytes().hex()


@pytest.mark.parametrize(
    ("time", "vector"),
    [
        (lambda time: EPOCH + time, in_hex),
        (lambda time: f"{EPOCH + time:.6f}", lambda vector: "0x" + in_hex(vector).upper()),
        (iso, lambda vector: vector.tobytes().hex(":")),
        (lambda time: iso(time, timezone(timedelta(hours=hash(time) % 9))), in_hex),
        (lambda time: iso(time)[:-6].replace("T", " "), lambda vector: str(vector.tolist())),
    ],
)
def test_times_and_vectors_in_any_usual_spelling(run, log, tmp_path, time, vector):
    rows = [
        each | {"time": time(each["time"]), "vector": vector(each["vector"])}
        for each in run.records
    ]
    (tmp_path / "other.jsonl").write_text("\n".join(map(json.dumps, [run.header, *rows[::-1]])))
    assert links(testbed.infer(tmp_path / "other.jsonl")) == links(testbed.infer(log))


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_table_with_its_header_in_flags(run, log, tmp_path, separator):
    rows = [["Time (s)", "Receiver", "Port", "RSSI", "Message", "Vector"]]
    for each in run.records:
        time = str(each["time"]).replace(".", "," if separator == ";" else ".")
        vector = " ".join(map(str, each["vector"]))
        rows.append([time, each["node"], str(each["port"]), "-70", str(each["generation"]), vector])
    path = tmp_path / "log.csv"
    path.write_text("\r\n".join(["Tuesday's test", *map(separator.join, rows)]), "utf-16")
    found = testbed.infer(path, source=run.header["source"], polynomial="0x11B", skew=0.001)
    assert links(found) == links(testbed.infer(log))


def test_a_folder_with_a_file_for_each_node(run, log, tmp_path):
    folder = tmp_path / "logs"
    folder.mkdir()
    for number, name in enumerate(sorted({each["node"] for each in run.records})):
        own = [e | {"vector": in_hex(e["vector"])} for e in run.records if e["node"] == name]
        if number % 2:
            rows = [f"{e['port']},{e['generation']},{e['time']},{e['vector']}" for e in own]
            (folder / f"{name}.csv").write_text("\n".join(["port,generation,time,vector", *rows]))
        else:
            lines = "\n".join(map(json.dumps, [run.header, *own]))
            (folder / f"{number}.jsonl.gz").write_bytes(gzip.compress(lines.encode()))
    (folder / "header.json").write_text(json.dumps(run.header, indent=2))
    (folder / "capture.pcap").touch()
    found = testbed.infer(folder)
    assert links(found) == links(testbed.infer(log))
    assert "capture.pcap" in found["notices"][0]
    assert links(testbed.infer(sorted(folder.glob("*.[cj]*")))) == links(found)
    (folder / "header.json").write_text(json.dumps(run.header | {"packets": 8}))
    with pytest.raises(InputError, match=r"header\.json, line 1: its packets is 8, but .* 16"):
        testbed.infer(folder)


def test_format_1_still_ignores_the_keys_of_format_2(tmp_path):
    header = {"format": 1, "field": 256, "packets": 2, "source": "S", "skew": "big"}
    record = {"node": "A", "port": 0, "slot": 1, "vector": [5, 7], "time": [], "generation": 1.5}
    (tmp_path / "t.jsonl").write_text(json.dumps(header) + "\n" + json.dumps(record))
    assert testbed.infer(tmp_path / "t.jsonl")["edges"] == [["S", "A"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER.replace('"format": 2', '"format": 3'), "line 1: .*format 3"),
        (HEADER.replace('"skew": 0', '"skew": -1'), "line 1: the skew"),
        (HEADER.replace('"skew"', '"polynomial": 257, "skew"'), "line 1: .*0x101.* reducible"),
        (HEADER + RECORD.replace('"generation": 0', '"generation": 1'), "line 2: no source .* 1"),
        (HEADER + RECORD.replace("1.5", '"noon"'), "line 2: a time .*'noon'"),
        (HEADER + RECORD.replace("1.5", "175000000012"), "line 2: .*--time-unit"),
        (HEADER + RECORD.replace('"time": 1.5,', ""), "line 2: a packet needs a time"),
        (HEADER + RECORD + RECORD.replace('"time": 1.5', '"slot": 1'), "line 3: some packets"),
        (HEADER + RECORD.replace("0507", "050"), "line 2: 3 hex digits"),
        (HEADER + RECORD.replace("0507", "05xy"), "line 2: a vector .*'05xy'"),
        (HEADER + RECORD + HEADER.replace('"S"', '"T"'), "line 3: this header differs"),
        (TABLE + "A,0,1.5,5,7", "line 3: 5 cells under 4"),
        (TABLE + "A,,1.5,0507", "line 3: the port is empty"),
        (TABLE + "A,0,,0507", "line 3: the time is empty"),
        (TABLE + "A,0,2025-01-01T00:00:00Z,0507\nA,0,2025-01-01T00:00:01,0507", "line 4: .*zone"),
        (TABLE.replace("time", "when"), "line 2: no column is called time"),
        ("node,port,time,vector\nA,0,1,0507", "line 1: .*--source"),
    ],
)
def test_a_bad_line_is_an_error_with_its_file_and_number(tmp_path, text, message):
    (tmp_path / "t.log").write_text(text)
    with pytest.raises(InputError, match=f"t.log, {message}"):
        testbed.infer(tmp_path / "t.log")


def test_the_truth_scores_the_answer_and_changes_nothing_in_it(run, log, truth):
    found = testbed.infer(log, truth=truth)
    assert found | {"truth": None} == testbed.infer(log)
    score, named = found["truth"], len(found["edges"])
    assert (score["links"], score["right"], score["wrong"]) == (len(run.truth), named, 0)
    assert score["latencies"] >= score["latencies_within_3_ms"] > 0.7 * named
    graph = nx.Graph((sender, node) for (node, _), (sender, _) in run.truth.items())
    for write, name in (nx.write_graphml, "g.graphml"), (nx.write_edgelist, "g.txt"):
        write(graph, log.with_name(name))
        score = testbed.infer(log, truth=log.with_name(name))["truth"]
        assert (score["links"], score["right"], score["wrong"]) == (48, named, 0)


def test_a_wrong_link_is_marked_and_fails_the_command(run, log, truth):
    sender, receiver = testbed.infer(log)["edges"][0]
    truth.write_text(truth.read_text().replace(f"\n{sender},{receiver},", f"\nother,{receiver},"))
    done = subspan("infer", log, "--truth", truth)
    (wrong,) = (line for line in done.stdout.splitlines() if line.endswith("WRONG"))
    assert done.returncode == 1 and wrong.startswith(f"{sender} -> {receiver}  (port")
    assert "✗ Truth" in done.stdout and "links right, 1 wrong" in done.stdout


def test_the_page_shows_every_named_link_with_its_latency(run, log, tmp_path):
    name = next(iter(run.truth))[0]
    log.write_text(log.read_text().replace(f'"{name}"', '"<b>"'))
    for _ in range(2):  # it replaces its own page
        found = testbed.infer(log, out=tmp_path / "out", graphml=tmp_path / "g.graphml")
    page = (tmp_path / "out/report.html").read_text()
    drawn = json.loads(re.search('type="application/json">(.*?)</script>', page)[1])
    links = {(drawn["names"][u], drawn["names"][v]): ms for u, v, _, ms in drawn["links"]}
    assert "<td>&lt;b&gt;" in page and sorted(map(list, links)) == sorted(found["edges"])
    each = next(each for each in found["answers"] if each["latency"] and each["node"] == "<b>")
    assert links[each["candidates"][0], "<b>"] == f"{1000 * each['latency']:.1f}"
    edge = nx.read_graphml(tmp_path / "g.graphml").edges[each["candidates"][0], "<b>"]
    assert float(edge["latency"].removesuffix(" ms")) == pytest.approx(1000 * each["latency"])


def test_the_page_does_not_replace_a_run_s_report(tmp_path):
    play("line:2", out=tmp_path / "run")
    testbed.infer(tmp_path / "run", out=tmp_path / "out")
    (tmp_path / "run/report.html").write_text("<title>Subspan: line</title>")
    with pytest.raises(InputError, match="another report"):
        testbed.infer(tmp_path / "run", out=tmp_path / "run")


def test_tiny_logs_of_any_shape_are_answered(tmp_path):
    draw, path = random.Random(1), tmp_path / "t.jsonl"
    for _ in range(150):
        n, stamp = draw.randint(1, 3), draw.choice(["time", "slot"])
        header = {"format": 2, "field": draw.choice([2, 256]), "packets": n}
        header |= {"source": {"0": "S", "1": "A"}, "skew": draw.choice([0, 0, 1])}
        header |= draw.choice([{}, {}, {"missing": ["B"]}, {"forgot": {"B": [[1, 1]]}}])
        rows = [
            {"node": draw.choice("SABC"), "port": draw.randrange(2), stamp: draw.randrange(4)}
            | {"generation": draw.randrange(2), "vector": draw.choices([0, 0, 1], k=n)}
            for _ in range(draw.choice([0, 1, 2, 12]))
        ]
        path.write_text("\n".join(map(json.dumps, [header, *rows])))
        found = testbed.infer(path, method=draw.choice([None, "arrivals", "gen"]))
        assert found["links"] == len({(row["node"], row["port"]) for row in rows})
        assert all(each["node"] not in each["candidates"] for each in found["answers"])
        assert all(bool(a["doubt"]) == (len(a["candidates"]) != 1) for a in found["answers"])
