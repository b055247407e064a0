"""What real loggers write, and the folders that they leave.

Each of `folders/` is the log of one swarm of five nodes, spoilt in one way.
"""

import base64
import gzip
import json
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

import testbed
from subspan.errors import InputError
from tests.support import subspan

FOLDERS = Path(__file__).with_name("folders")
BASELINE = FOLDERS / "ok-baseline"
HEADER = (BASELINE / "header.json").read_text().strip()
PACKETS = {
    path.stem: list(map(json.loads, path.read_text().splitlines()))
    for path in sorted(BASELINE.glob("*.log"))
}
RIGHT = [
    ("src", "n1", 15),
    ("src", "n2", 16),
    ("n1", "n3", 14),
    ("n2", "n3", 13),
    ("n3", "n4", 13),
]


def links(result):
    return [(" or ".join(a["candidates"]), a["node"], a["packets"]) for a in result["answers"]]


def assert_right(result, *notices):
    """The baseline's links and latencies, with one notice for each pattern and no other."""
    assert links(result) == RIGHT
    latencies = [each["latency"] for each in result["answers"][2:]]
    assert latencies == pytest.approx([0.015, 0.04, 0.025], abs=0.003)
    assert len(result["notices"]) == len(notices), result["notices"]
    assert all(map(re.search, notices, result["notices"])), result["notices"]


def assert_missing(result, node):
    assert f"The node {node} counts as missing" in result["notices"][0]
    assert all(receiver == node for _, receiver in result["edges"])


def iso(packet):
    return datetime.fromtimestamp(packet["time"], UTC).isoformat(timespec="microseconds")


def without(packet, *keys):
    return {key: value for key, value in packet.items() if key not in keys}


def lines(packets, write=json.dumps):
    return "".join(write(each) + "\n" for each in packets)


def make(folder, files):
    for name, content in ({"header.json": HEADER} | files).items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        content = lines(content) if isinstance(content, list) else content
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def but_n1(files):
    return {f"{node}.log": own for node, own in PACKETS.items() if node != "n1"} | files


@pytest.mark.parametrize(
    ("name", "notices"),
    [
        ("ok-baseline", []),
        ("rotated", []),
        ("rotated-dated", []),
        ("subfolders", []),
        ("other-lines", ["no packets, and were skipped: 4. The first is line 1 of .*n1.log"]),
        ("wrapped", []),
        ("compose-prefix", []),
        ("peer-port", []),
        ("base64", []),
        ("epoch-units", []),
        ("time-key", []),
        ("float-generation", []),
    ],
)
def test_a_spoilt_folder_gives_the_baseline_s_answer(name, notices):
    result = testbed.infer(FOLDERS / name, truth=FOLDERS / name / "truth.csv")
    assert_right(result, *notices)
    assert (result["truth"]["right"], result["truth"]["latencies_within_3_ms"]) == (5, 3)
    assert result["answers"][0]["port"] == ("12D3KooWexample1" if name == "peer-port" else 1)


def test_a_cut_last_line_is_dropped_with_a_notice():
    result = testbed.infer(FOLDERS / "cut-line")
    assert links(result) == [("src", "n1", 14), *RIGHT[1:]]
    assert re.fullmatch("A last line that was cut .*n1.log, line 15.", *result["notices"])


def test_an_empty_file_makes_its_node_missing():
    result = testbed.infer(FOLDERS / "empty-node", truth=BASELINE / "truth.csv")
    assert_missing(result, "n1")
    assert "n1.log has no packets" in result["notices"][0] and not result["truth"]["wrong"]


def test_times_that_look_like_milliseconds_are_doubted():
    (notice,) = testbed.infer(FOLDERS / "relative-ms")["notices"]
    assert "look like ms" in notice and "--time-unit ms" in notice
    done = subspan("infer", FOLDERS / "relative-ms", "--time-unit", "ms", "--json")
    assert_right(json.loads(done.stdout))
    assert not testbed.infer(FOLDERS / "relative-ms", time_unit="s")["notices"]


def test_whole_seconds_are_called_too_coarse():
    result = testbed.infer(FOLDERS / "whole-seconds")
    assert "whole seconds, which is too coarse" in result["notices"][0] and not result["edges"]


@pytest.mark.parametrize("node", PACKETS)
def test_one_coarse_clock_gives_no_wrong_link(tmp_path, node):
    late = {f"{n}.log": [p | {"time": p["time"] + 0.5} for p in own] for n, own in PACKETS.items()}
    late[f"{node}.log"] = [each | {"time": round(each["time"] + 0.5)} for each in PACKETS[node]]
    result = testbed.infer(make(tmp_path, late), truth=BASELINE / "truth.csv")
    assert f"times of {node} are whole seconds" in result["notices"][0]
    assert not result["truth"]["wrong"] and "contradicts" not in result["notices"][-1]


def logfmt(packet):
    return " ".join(f"{key}={value}" for key, value in packet.items())


def in_base64(packet):
    return base64.urlsafe_b64encode(bytes.fromhex(packet["vector"])).decode()


STYLES = {
    "Docker": lambda p: {"log": json.dumps(p) + "\n", "time": "2025-10-09T08:53:21Z"},
    "Docker's time": lambda p: {"log": json.dumps(without(p, "time")) + "\n", "time": iso(p)},
    "journald": lambda p: {"MESSAGE": f"got {json.dumps(p)}", "_PID": "7"},
    "a listening port outside": lambda p: {"port": 8080, "event": {"packet": p}},
    "dotted keys": lambda p: {f"packet.{key}": value for key, value in p.items()},
    "ms since 1970": lambda p: p | {"time": p["time"] * 1e3},
    "us as text": lambda p: p | {"time": str(round(p["time"] * 1e6))},
    "a unit in the key": lambda p: without(p, "time") | {"timeMs": p["time"] % 10 * 1e3},
    "a unit in the value": lambda p: p | {"time": f"{p['time'] % 10 * 1e6:.0f}µs"},
    "@timestamp": lambda p: without(p, "time") | {"@timestamp": iso(p), "message": "got one"},
    "URL-safe base64": lambda p: p | {"vector": in_base64(p)},
    "floats": lambda p: p | {"port": float(p["port"]), "generation": 0.0},
    "an address as port": lambda p: p | {"port": f"10.0.0.{p['port']}:4001"},
    "Python's logging": lambda p: f"{iso(p)[:26]} INFO rx {json.dumps(without(p, 'time'))}",
    "CRI": lambda p: f"2025-10-09T08:53:21.5Z stdout F {json.dumps(p)}",
    "logfmt": lambda p: f'level=INFO msg="got a packet" {logfmt(p)}',
    "colours": lambda p: f"\x1b[32m{iso(p)}\x1b[0m INFO {logfmt(without(p, 'time'))}",
}


@pytest.mark.parametrize("style", STYLES)
def test_a_logger_s_style(tmp_path, style):
    def write(packet):
        return line if isinstance(line := STYLES[style](packet), str) else json.dumps(line)

    files = {f"{node}.log": lines(own, write) for node, own in PACKETS.items()}
    assert_right(testbed.infer(make(tmp_path, files)))


@pytest.mark.parametrize(
    "prefix",
    [
        "{}-1  | ",
        "\x1b[36m{}_1  |\x1b[0m ",
        "{}-1 | 2025-10-09T08:53:21.000000000Z ",
        "{}.1.x7k2m9q4w8e1r5t3y6u0i2o4p@host    | ",
        "[pod/{}/app] ",
        "Oct  9 08:53:21 {} app[12]: ",
    ],
)
def test_one_file_whose_prefixes_name_the_nodes(tmp_path, prefix):
    said = [("src", HEADER), ("db", "ready")]
    said += [(node, json.dumps(each)) for node, own in PACKETS.items() for each in own]
    said.insert(17, ("n1", '{"port": 1, "genera'))
    (path := tmp_path / "all.log").write_text(lines(said, lambda s: prefix.format(s[0]) + s[1]))
    assert_right(testbed.infer(path), "skipped: 1", "cut short .* line 18")
    path.write_text(path.read_text() + prefix.format("n5") + "panic: no disk\n")
    assert_missing(testbed.infer(path), "n5")


def test_other_lines_and_packets_that_were_sent_are_counted(tmp_path):
    others = [
        "listening on port 80 at time 3",
        "Traceback (most recent call last):",
        "  state = {'a': 1}",
        '{"msg": "listening", "port": 8080, "format": "json", "time": 1}',
        '{"msg": "config", "vector": "avx2"}',
        "[1, 2]",
    ]
    sent = [each | {"port": 9, "event": "packet_sent"} for each in PACKETS["n3"][:2]]
    text = lines(PACKETS["n1"][:3]) + lines(others, str) + lines(sent + PACKETS["n1"][3:])
    result = testbed.infer(make(tmp_path, but_n1({"n1.log": text})))
    assert_right(result, "skipped: 6. The first is line 4", "as sent, and were skipped: 2")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda p: json.dumps(p)[:50], "one JSON object"),
        (lambda p: json.dumps(p)[:7], "one JSON object"),
        (lambda p: json.dumps({"log": json.dumps(p)[:50]}), "one JSON object"),
        (lambda p: json.dumps(without(p, "vector")), "no vector"),
        (lambda p: json.dumps(without(p, "port") | {"msg": "got"}), "--key port=NAME"),
        (lambda p: json.dumps(p | {"vector": p["vector"][:16]}), "8 symbols, not 12"),
        (lambda p: json.dumps(p)[:-1] + ",}", "one JSON object"),
        (str, "one JSON object"),
    ],
)
def test_a_damaged_packet_amid_others_is_never_skipped(tmp_path, spoil, cause):
    own = [each | {"msg": "got"} for each in PACKETS["n1"]]
    text = lines(own[:3]) + spoil(PACKETS["n1"][3]) + "\n" + lines(own[4:])
    with pytest.raises(InputError, match=f"n1.log, line 4: .*{cause}"):
        testbed.infer(make(tmp_path, but_n1({"n1.log": text})))


@pytest.mark.parametrize("columns", ["port time vector", "port vector time", "time vector port"])
@pytest.mark.sampled(1)
def test_a_table_cut_anywhere_in_its_last_row_loses_only_that_row(tmp_path, columns):
    keys, own = columns.split(), [each | {"port": 123} for each in PACKETS["n1"]]
    rows = [",".join(keys), *(",".join(str(each[key]) for key in keys) for each in own)]
    for length in range(1, len(rows[-1]), 2):
        make(tmp_path, but_n1({"n1.csv": lines(rows[:-1], str) + rows[-1][:length]}))
        result = testbed.infer(tmp_path)
        first = result["answers"][0]
        assert links(result)[1:] == RIGHT[1:] and first["port"] == 123
        assert first["alive"][0][0] == pytest.approx(own[0]["time"], abs=1e-5)
        assert first["packets"] == 15 - bool(result["notices"])


def test_objects_that_are_spread_over_lines(tmp_path):
    files = {f"{node}.json": json.dumps(own, indent=2) for node, own in PACKETS.items()}
    files["n1.json"] = json.dumps({"threads": 2}, indent=2) + "\n" + lines(PACKETS["n1"])
    assert_right(testbed.infer(make(tmp_path, files)), "skipped: 7")


def test_the_user_names_other_keys(tmp_path):
    def theirs(p):
        return {"conn": p["port"], "at": {"rx": p["time"]}, "c": p["vector"], "time": "noon"}

    make(tmp_path, {f"{node}.log": list(map(theirs, own)) for node, own in PACKETS.items()})
    with pytest.raises(InputError, match=r"n1.log, line 1: no line .* --key vector=NAME"):
        testbed.infer(tmp_path)
    keys = {"port": "conn", "time": "at.rx", "vector": "c"}
    done = subspan("infer", tmp_path, "--json", *(f"--key={k}={v}" for k, v in keys.items()))
    assert_right(json.loads(done.stdout))
    make(tmp_path, {"header.json": json.dumps(json.loads(HEADER) | {"packet_keys": keys})})
    assert_right(testbed.infer(tmp_path))
    with pytest.raises(InputError, match="did you mean 'vector'"):
        testbed.infer(tmp_path, keys={"vectors": "c"})


EARLY, LATE = PACKETS["n1"][:8], PACKETS["n1"][8:]


@pytest.mark.parametrize(
    ("files", "notices"),
    [
        ({"n1.log.2.gz": gzip.compress(lines(EARLY).encode()), "n1.log.1": LATE, "n1.log": ""}, []),
        ({"n1.log-20251009": EARLY, "n1.log": LATE}, []),
        ({"n1.2025-10-09_08.log": EARLY, "n1.2025-10-09_09.log": LATE}, []),
        ({"old/n1.log.1": EARLY, "n1.log": LATE}, []),
        ({"n1.log.1": EARLY + LATE[:2], "n1.log": LATE}, []),
        ({"n1.out": EARLY + LATE}, []),
        ({"n1/packets.jsonl": EARLY + LATE}, []),
        ({"n1.1.log": EARLY, "n1.log": LATE}, ["look like one node's log"]),
        ({"n1 (1).log": EARLY + LATE, "n1.log": EARLY + LATE}, ["look like one node's log"]),
        ({"n1.log": EARLY + LATE, "src.log": "", "n2-stderr.log": ""}, []),
        ({"n1.log": EARLY + LATE, "before/n1.log": LATE[::-1]}, ["Not read .*before"]),
        ({"n1.log": EARLY + LATE, "n1.pcap": b"\0\1\0\0\2" * 9, "notes.txt": "hi"}, ["Not read"]),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_a_node_s_files_are_one_log(tmp_path, files, notices):
    assert_right(testbed.infer(make(tmp_path, but_n1(files))), *notices)


@pytest.mark.parametrize(
    "files",
    [
        {"n1.log": "starting\nout of memory\n"},
        {"n1.csv": "port,time,vector\n"},
        {"n1.log": HEADER},
        {"n1.log": '{"port": 1, "gen'},
        {"n1.log": [without(p, "vector") | {"v": p["vector"]} for p in EARLY]},
        {"n1.xlsx": b"PK\x03\x04"},
        {"n1.log.1.zst": b"\x28\xb5\x2f\xfd", "n1.log": LATE},
        {"n1.log.2": EARLY[:3], "n1.log": LATE},
    ],
    ids=" ".join,
)
def test_a_file_that_may_hold_packets_makes_its_node_missing(tmp_path, files):
    assert_missing(testbed.infer(make(tmp_path, but_n1(files))), "n1")


@pytest.mark.parametrize(
    "place",
    ["{}/app.log", "{}/peer.log", "hosts/{}/logs/0.log", "{0}/{0}-json.log", "rack/{}.log"],
)
def test_a_folder_for_each_node(tmp_path, place):
    make(tmp_path, {place.format(node): own for node, own in PACKETS.items()})
    assert_right(testbed.infer(tmp_path))
    assert_right(testbed.infer([path for path in tmp_path.rglob("*") if path.is_file()]))
    (tmp_path / place.format("n1")).write_text("")
    assert_missing(testbed.infer(tmp_path), "n1")


@pytest.mark.parametrize(("place", "name"), [("{0}/packets.jsonl", "n1"), ("log{1}.jsonl", "log1")])
def test_an_empty_file_counts_where_packets_name_their_nodes_too(tmp_path, place, name):
    paths = {node: place.format(node, node[1]) for node in PACKETS}
    make(tmp_path, {paths[n]: [p | {"node": n} for p in own] for n, own in PACKETS.items()})
    assert_right(testbed.infer(tmp_path))
    (tmp_path / paths["n1"]).write_text("")
    assert_missing(testbed.infer(tmp_path), name)


def test_an_empty_folder_makes_its_node_missing(tmp_path):
    shutil.copytree(FOLDERS / "subfolders", tmp_path, dirs_exist_ok=True)
    testbed.infer(tmp_path, out=tmp_path / "map")
    (tmp_path / "n1/packets.jsonl").unlink()
    assert_missing(result := testbed.infer(tmp_path), "n1")
    assert "missing" not in result["notices"][1]


def test_folders_that_may_be_runs_or_nodes_are_not_guessed_at(tmp_path):
    halves = {"alpha": slice(0, None, 2), "beta": slice(1, None, 2)}
    make(
        tmp_path, {f"{n}/{k}.log": own[h] for n, own in PACKETS.items() for k, h in halves.items()}
    )
    with pytest.raises(InputError, match="--node-from"):
        testbed.infer(tmp_path)
    assert_right(testbed.infer(tmp_path, node_from="folder"))


@pytest.mark.parametrize(
    "names",
    [
        "10.0.0.1 10.0.0.2 10.0.1.1 10.0.1.2",
        "a b a.1 a.1.1",
        "eu-1 eu-2 us-1 us-2",
        "n-20251009T085320 n-20251009T085321 n-20251009T085322 n-20251009T085323",
    ],
)
def test_nodes_with_names_like_rotated_files_stay_apart(tmp_path, names):
    files = {
        f"{name}.log": [each | {"port": int(each["port"] == 4)} for each in own]
        for name, own in zip(names.split(), PACKETS.values(), strict=True)
    }
    result = testbed.infer(make(tmp_path, files))
    assert {node for _, node in result["edges"]} == set(names.split()) and not result["notices"]
