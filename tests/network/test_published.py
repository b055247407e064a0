"""Latency tables as they are published: each is read rightly, or says what it assumed."""

import json
import re
from pathlib import Path

import pytest

import testbed
from subspan.errors import InputError
from subspan.network import load_underlay
from subspan.network.routing import Routes
from subspan.scenario.network import resolve
from subspan.scenario.reading import load_scenario
from testbed.experiments.sweeps.grid import expand, parse_grid
from tests.network import people
from tests.network.reading import found_in

TABLES = Path(__file__).with_name("tables")
BODY = "a,0,20,100\nb,80,0,90\nc,101,91,0\n"
SQUARE = ",a,b,c\n" + BODY


def first_link(name, **settings):
    """The path from peer 0 to peer 1 of a scenario, and the notices."""
    settings = {f"network.{key}": value for key, value in settings.items()}
    resolved = resolve(load_scenario(TABLES / f"{name}.toml", settings))
    return resolved.paths.between("0", "1"), "\n".join(resolved.topology.notices)


@pytest.mark.parametrize(
    ("name", "settings", "seconds", "loss", "told"),
    [
        ("detour", {}, 0.15, 0, "whole path"),
        ("shadow-direct", {}, 0.15, 0, "whole path"),
        ("rows-are-targets", {}, 0.08, 0, "columns send to the rows"),
        ("latency-column-dropped", {}, 0.04, 0, "whole path"),
        ("nested-json", {}, 0.022, 0, "one-way latencies"),
        ("loss-one", {}, 0.07, 1, 'loss 1 means that 100%.*Mininet.*write "1%"'),
        ("loss-one", {"columns": "loss=loss_pct"}, 0.07, 0.01, "^$"),
        ("loss-percent", {}, 0.02, 0.01, "^$"),
        ("loss-percent", {"loss": 1}, 0.02, 1, "network.loss 1 means that 100%"),
        ("cells-in-seconds", {"columns": "latency_s"}, 0.08, 0, "whole path"),
        ("cells-in-seconds", {"tick": "1 us"}, 8e-5, 0, 'network.columns = "latency_s"'),
        ("ping-columns", {"latency": "9 ms"}, 0.009, 0, "ignored: min, avg, max, mdev"),
        ("ping-columns", {"columns": "avg=rtt_ms"}, 0.04, 0, "ignored: min, max, mdev\n"),
    ],
)
def test_scenarios(name, settings, seconds, loss, told):
    path, notices = first_link(name, **settings)
    assert (path.latency, path.loss) == pytest.approx((seconds, loss))
    assert re.search(told, notices)


@pytest.mark.parametrize(
    ("name", "settings", "complaint"),
    [
        ("ping-columns", {}, 'min, avg, max, mdev.*network.columns = "avg=rtt_ms"'),
        ("ping-columns", {"columns": "agv=rtt_ms"}, "'agv', which fits no column.*avg"),
        ("ping-columns", {"columns": "rtt_ms"}, "'rtt_ms', which fits no column"),
        ("ping-columns", {"columns": "avg=slow"}, "'slow' is no quantity"),
        ("cells-in-seconds", {}, '^(?!.*tick).*taken as ms.*network.columns = "latency_s"'),
        ("cells-in-seconds", {"columns": "latency_ms"}, "network.tick, 1 ms, is longer"),
        ("delay-key", {}, "did you mean 'network.latency', which is one way"),
        ("loss-percent", {"packet_loss": 0}, "did you mean 'network.loss'"),
        ("loss-percent", {"loss": 5}, 'write "5%"'),
        ("loss-percent", {"loss": "150%"}, "network.loss"),
    ],
)
def test_scenarios_that_are_refused(name, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        first_link(name, **settings)


def test_any_chance_or_share_may_be_in_percent():
    rows = {"network": {"hosts": [{"share": "20 %"}]}, "fault": [{"kind": "loss", "rate": "0,7%"}]}
    scenario = load_scenario(rows)
    assert (scenario.network.hosts[0].share, scenario.fault[0].rate) == (0.2, 0.007)


@pytest.mark.parametrize(
    ("name", "nodes", "pairs", "told"),
    [
        ("names-on-top.csv", 4, 6, "one-way latencies"),
        ("dash-cells.csv", 3, 3, "one-way latencies"),
        ("caption.md", 3, 3, "skipped around the table: 1"),
        ("name-case.csv", 3, 3, "'NORTH'.*'North'.*case"),
        ("units-in-cells.csv", 4, 3, "^$"),
        ("no-link-is-9999.csv", 4, 3, "9999 is taken to mean that there is no link"),
    ],
)
def test_counts(name, nodes, pairs, told):
    found = testbed.topology(TABLES / name)
    assert (found["nodes"], found["pairs"], found["components"]) == (nodes, pairs, 1)
    assert re.search(told, "\n".join(found["notices"]))


@pytest.mark.parametrize("name", ["equal-routes.gml", "parallel-edges.gml"])
def test_of_equal_ways_the_one_with_no_loss(name):
    underlay = load_underlay(TABLES / name)
    route = Routes(underlay.nodes, underlay.latency, underlay.loss).between("0", "2")
    assert sum(underlay.latency[link] for link in route) == 0.02
    assert {underlay.loss[link] for link in route} == {0}


def test_repetita_s_unit_is_told_and_doubted_where_no_map_bears_it_out(write):
    path = TABLES / "delays-in-ms.graph"
    assert re.search('as us.*too quick.*columns = "latency_ms"', load_underlay(path).doubt)
    told = load_underlay(path, columns="latency_ms")
    assert (told.latency["0", "1"], told.doubt) == (0.007, None)
    placed = re.sub(
        r"(?m)^(\w{5,6}) 0 0$", lambda m: f"{m[1]} 5 50.0{ord(m[1][0]) % 5}", path.read_text()
    )
    in_town = load_underlay(write(placed))
    assert in_town.doubt is None and "taken as microseconds" in in_town.notices[0]


@pytest.mark.parametrize(
    ("assignment", "values"),
    [
        ("network.latency=10 ms,50 ms", ["10 ms", "50 ms"]),
        ("network.latency=10 ms, 0.5 s", ["10 ms", "0.5 s"]),
        ("network.upload=50 Mbit 1 Gbit/s", ["50 Mbit", "1 Gbit/s"]),
        ("network.loss=0,1 %,2%", ["0", "1 %", "2%"]),
        ("content.size=1,5 MiB 2 MiB", ["1,5 MiB", "2 MiB"]),
        ("content.size=1 MiB,2 MiB", ["1 MiB", "2 MiB"]),
        ("network.hosts.at=New York,San Jose", ["New York", "San Jose"]),
        ("network.hosts.at='New York'", ["'New York'"]),
        ("topology.graph=regular:9,4,line:3", ["regular:9,4", "line:3"]),
        ("topology.receivers=A,B C,D", ["A,B", "C,D"]),
        ('fault.link=["A", "B"],["B", "C"]', ['["A", "B"]', '["B", "C"]']),
    ],
)
def test_a_grid_takes_values_as_a_scenario_has_them(assignment, values):
    assert list(parse_grid([assignment]).values()) == [values]


def test_a_grid_of_latencies_has_a_point_for_each():
    points = expand(TABLES / "grid-units.toml", {}, parse_grid(["network.latency=10 ms,50 ms"]))
    assert [resolve(each.scenario).paths.between("0", "1").latency for each in points] == [
        0.01,
        0.05,
    ]


@pytest.mark.parametrize(
    ("content", "there", "back"),
    [
        ("dst\\src" + SQUARE, 80, 20),
        ("dst\\src,a,b,c\n,us,us,us\n" + BODY, 0.08, 0.02),
        ("From → / To ↓" + SQUARE, 80, 20),
        ("From ↓ / To →" + SQUARE, 20, 80),
        ("ping to region" + SQUARE, 10, 40),
        ("One-way (RTT/2)" + SQUARE, 20, 80),
        (("to \\ from" + SQUARE).replace(",", " "), 80, 20),
        ("# rows are destinations\n" + SQUARE, 80, 20),
        ("Latency from A to B, in us\n" + SQUARE, 0.02, 0.08),
        ("Pings from us-east every 5 s over 10 Gbps\n" + SQUARE, 10, 40),
        (SQUARE + "Measured in May, as round trips\n", 10, 40),
        (SQUARE + "RTT (us),,,\n", 0.01, 0.04),
        (
            "We pinged.\nAt 1 Gbps.\n|| **a** | `b` |\n|-|-|-|\n| a | -- | 20 |\n| b | &lt;1 | |",
            10,
            0.5,
        ),
        ("Try:\n```sh\nping a\n```\nRTT:\n```csv\n" + SQUARE + "```\nThat is all.", 10, 40),
        ("┌─┬─┬─┐\n│ │a│b│\n├─┼─┼─┤\n│a│0│5│\n├─┼─┼─┤\n│b│6│0│\n└─┴─┴─┘\n", 5, 6),
        (" src | dst | rtt_ms\n-----+-----+---\n a | b | 6\n(1 row)\n", 3, 3),
        ("          a   b  San Jose\na  0  35  50\nb  36  0  70\nSan Jose  51  71  0\n", 35, 36),
        ("   a  b  c\na     5  7\nb        3\nc\n", 5, 5),
        ("   a  b  c\na     5  7\nb  6     3\nc  7  3\n", 5, 6),
        (",VA,OR,IE\na,1,70,80\nb,71,1,130\nc,80,131,1\n", 70, 71),
        (",a,b\na,x,20 ± 2\nb,~80,x\n", 20, 80),
        (",a,b,c,d,e\na,0,20,100,4,5\nb,80,0,90,6,7\n", 20, 80),
        (",a,b,c\na,0,99999,9\nb,80,0,9\nc,9,9,0\n", 80, 80),
        ("# a b c\n0 5 7\n5 0 3\n7 3 0\n", 5, 5),
        ("a,b,c\n2,22,105\n23,2,110\n104,111,3\n", 22, 23),
        ("a,1.5,22,105\nb,23,2,110\nc,104,111,3\n", 22, 23),
        ("from,to,rtt_avg_ms,latency_ms\na,b,50,20\n", 20, 20),
        ("delay (ms) from to\n20 a b\n", 20, 20),
        ("from,to,latency_ms\na,b,5\nb,a,9999\nb,c,7\nSource: our own pings\n", 5, 5),
        ("a:\n  b: 3\nb:\n  a: 4\n", 3, 4),
        ({"metadata": {"unit": "us"}, "rtt": {"a": {"b": 3000}, "b": {"A": "4 ms"}}}, 1.5, 2),
        ({"regions": ["a", "b"], "rtt_ms": [[0, 3], [4, None]]}, 1.5, 2),
        ({"columns": ["b", "a"], "index": ["a", "b"], "data": [[3, 0], [0, 4]]}, 3, 4),
        ({"a": {"id": 1, "delay_ms": {"b": 3}}, "b": {"id": 2, "delay_ms": {"a": 4}}}, 3, 4),
        ({"a": {"b": {"latency": "3 ms"}}, "b": {"a": {"latency": "4 ms"}}}, 3, 4),
        ([{"from": "a", "to": "b", "ping_ms": 6}], 3, 3),
    ],
    ids=lambda value: str(value)[:16].encode("ascii", "ignore").decode(),
)
def test_milliseconds_from_a_to_b_and_back(write, content, there, back):
    text = content if isinstance(content, str) else json.dumps(content)
    underlay = load_underlay(write(text, "table.yml" if text.startswith("a:") else "table"))
    a, b = map(underlay.resolve, "AB" if "a" in underlay.nodes else "ab")
    found = underlay.latency[a, b] * 1000, underlay.latency[b, a] * 1000
    assert found == pytest.approx((there, back))


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("from,to,latency_ms,rtt_max,capacity\na,b,5,12,100\n", "ignored: rtt_max, capacity$"),
        ("from,to,latency,rtt\na,b,5 ms,12 ms\n", "ignored: rtt$"),
        ("a,b,5 ms\nb,c,6 ms\n", 'ignored: column 3.*"3=rtt_ms"'),
        ('{"links": [{"u": 1, "v": 2, "p95": 7}]}', "ignored: p95\\."),
        ("from,to,latency_s\na,b,80\n", 'as s.*more than on any network.*"latency_ms"'),
        ("from,to,rtt_ms\na,b,0.08\n", 'too quick.*"rtt_s"'),
        ("from,to,latency_us\na,b,80\n", "^$"),
        ("from,to,latency_ms\na,b,8\nb,c,9\nc,d,5000\n", "from c to d is 5 s"),
        ("from,to,latency_ms\na,b,800\nb,c,999\n", "^$"),
        ("from,to,bw_mbps\na,b,1e9\n", "taken as mbps.*bandwidth_bps"),
        ("from;to;delay_ms\na;b;1.200\nb;c;80\n", "1.200 is read as a decimal"),
        (SQUARE.replace("80", "n/a"), "take their opposite's value: 1"),
        ("from,to\na,b\n**b**,c\n", "is one a slip"),
        ("from,to,delay_ms\na,b,<2\n", "'<2' as 2"),
        ("Oslo Rome Lima\n2 22 105\n73 2 110\n14 11 3\n", "--format matrix"),
    ],
)
def test_no_number_is_lost_or_doubtful_in_silence(write, content, told):
    assert re.search(told, "\n".join(load_underlay(write(content)).notices), re.MULTILINE)


@pytest.mark.parametrize(
    ("content", "pairs"),
    [
        ("source,target,x\n0,1,2\n1,0,3\n2,3,0\n", "01 23"),
        ("source,target,weight\n0,1,1\n1,0,1\n1,1,0\n", "01"),
        ("u,v,cost\n0,1,5\n1,0,5\n1,2,0\n", "01 12"),
        ("| to | from |\n|---|---|\n| 2 | 1 |\n| 3 | 1 |\n", "12 13"),
        ("2 231 47\n229 2 241\n47 241 2\n", "01 02 12"),
        ("x,y,latency\n1,2,3ms\n2,3,1ms\n", "12 23"),
        ("Links from A to B\n1 2 5\n2 3 4\n", "12 23"),
        ("0,170,29,0,0\n170,0,0,0,0\n29,0,0,5,7\n0,0,5,0,0\n0,0,7,0,0\n", "01 02 23 24"),
    ],
)
def test_a_list_is_not_taken_for_a_matrix_nor_values_for_names(write, content, pairs):
    links = load_underlay(write(content)).links
    assert sorted(u + v for u, v in links if u < v) == pairs.split()


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("|x|a|b|\n|-|-|-|\n|a||2|\n|b|3||\n\n|y|c|\n|-|-|\n|c|2|\n", "tables, at lines 1, 6"),
        (f"```\n{SQUARE}```\n```\n{SQUARE}```\n", "blocks of code, at lines 1, 7"),
        (f"Ours:\n```\n{SQUARE.replace('90', '>90')}```\n", "line 5: .*'>90' is no number"),
        ("a,b,c,d\n1.5,22,90,x\n23,1,80,x\n91,81,2,x\n", "a matrix, but it is not square"),
        ("about 0,20.5,99\n20.5,0,90\n99,90,0\n", "a matrix, but .* no number"),
        (SQUARE.replace("\na,", '\n"a\nz",'), "quotation mark"),
        ("us;a;b;c\na;1 200;8 000;9 000\nb;8 000;900;1 500\nc;9 000;1 500;0\n", "'1 200' is no"),
        ('{"a": {"b": "slow"}, "b": {"a": 1}}', "'slow', from a to b, is no number"),
        (json.dumps({key: {"a": {"b": 1}, "b": {"a": 1}} for key in "xy"}), "several tables"),
    ],
)
def test_a_flaw_is_named(write, content, complaint):
    with pytest.raises(InputError, match=complaint):
        load_underlay(write(content))


def test_tables_as_people_write_them_are_read_rightly_or_refused_as_unclear(write):
    for seed in range(400):
        written = people.table(seed)
        allowed = ["right"] if written.is_clear else ["right", "refused"]
        assert people.outcome(written, found_in(write(written.text))) in allowed, written.text
