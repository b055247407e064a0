"""Tables: which are lists of edges, which are something else, and how the user settles a doubt."""

import pytest

from subspan.errors import InputError
from subspan.network import load_underlay


def edges(topology):
    return " ".join(f"{u}>{v}" for u, v in topology.links)


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("device,port,device,port\nr1,e1,r2,e1\nr2,e2,r3,e1\n", "r1>r2 r2>r3"),
        ("Remote Device;Remote Port;Local Device;Local Port\nb;1;a;1\nc;1;b;2\n", "a>b b>c"),
        ("switch_a,port_a,switch_z,port_z\nswitch1,1,switch2,1\n", "switch1>switch2"),
        ("start,end,peer,neighbour\n1,2,x,y\n2,3,y,z\n", "x>y y>z"),
        ("leaf,leaf_port,spine,spine_port\nl1,1,s1,1\nl1,2,s2,1\n", "l1>s1 l1>s2"),
        ("node1;node2;weight\n0;1;3\n1;2;1\n2;3;1\n", "0>1 1>2 2>3"),
        ("time,i,j\n20,1,2\n40,2,3\n", "1>2 2>3"),
        ("date,a,b\n2024-01-01,x,y\n2024-01-01,y,z\n", "x>y y>z"),
        ("host1 switch1\nhost1 switch2\n", "host1>switch1 host1>switch2"),
        ("hub Oslo\nhub Rome\nhub Graz\n", "hub>Oslo hub>Rome hub>Graz"),
        ("NL IS\nIS NO\nNO IT\n", "NL>IS IS>NO NO>IT"),
        ("S 1 2\nS 2 1\nS 3 2\n", "S>1 S>2 S>3"),
        ("a -> b\nc <- b\n", "a>b b>c"),
        ("| from | to |\n|---|---|\n| a | b |\n", "a>b"),
        ("fe80::1 fe80::\nfe80:: fe80::2\n", "fe80::1>fe80:: fe80::>fe80::2"),
        ("1 2\n2 3\na b\n", "1>2 2>3"),
        ("0 1 2\n1 2 3\n2 0 4\n", "0>1 1>2 2>0"),
    ],
)
def test_lists_that_are_clear(read, content, wanted):
    assert edges(read(content, directed=True, source=wanted.split(">")[0])) == wanted


@pytest.mark.parametrize(
    ("content", "shown", "settled", "wanted"),
    [
        ("1700000001,a,b\n1700000002,b,c\n", "--columns 2,3", {"columns": "2,3"}, "a>b b>c"),
        ("r1 eth0 r2 eth0\nr2 eth1 r3 eth0\n", "--columns 1,3", {"columns": [1, 3]}, "r1>r2 r2>r3"),
        ("l1,1,s1,1\nl1,2,s2,1\n", "--columns 1,3", {"columns": "1,3"}, "l1>s1 l1>s2"),
        ("90 1 2\n90 2 3\n95 1 3\n", "--columns 2,3", {"columns": "2,3"}, "1>2 2>3 1>3"),
        ("e 1 2\ne 2 3\n", "--columns 2,3 for '1' to '2'", {"columns": "2,3"}, "1>2 2>3"),
        ("1,1,2\n2,2,3\n3,3,1\n4,1,3\n", "--columns 2,3", {"columns": "2,3"}, "1>2 2>3 3>1 1>3"),
        ("seq,who,whom\n7,a,b\n8,b,c\n", "--columns 2,3", {"columns": "WHO,whom"}, "a>b b>c"),
        ("0 1 2\n1 3 4\n2 5 6\n", "adjacency", {"format": "adjacency"}, "0>1 0>2 1>3 1>4 2>5 2>6"),
        ("a b c\nb c d\n", "--format adjacency", {"format": "adjacency"}, "a>b a>c b>c b>d"),
        ("a: b c\nb: c\nc:\n", "--format adjacency", {"format": "adjacency"}, "a>b a>c b>c"),
        ("0 2 5\n3 0 4\n6 7 0\n", "--format matrix", {"format": "edges"}, "0>2"),
        ("import os\nimport re\n", "'import'", {"format": "edges"}, "import>os import>re"),
        ("a,b\nb,f(x\n", "line 2: .*--format edges", {"format": "edges"}, "a>b b>f(x"),
    ],
)
def test_a_doubt_is_refused_until_it_is_settled(read, content, shown, settled, wanted):
    with pytest.raises(InputError, match=f"{shown}.*topology\\.(format|columns) in a scenario"):
        read(content)
    assert edges(read(content, directed=True, source=wanted.split(">")[0], **settled)) == wanted


LONG = "".join(f"{node} {node + 1}\n" for node in range(1500))


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (LONG + "7 8 9 10\n", "line 1501: 4 columns after 2"),
        (LONG + "the end\n", "line 1501: 'the'"),
        ("".join(f"{n} {(n + 1) % 1500} {(n + 7) % 1500}\n" for n in range(1500)), "adjacency"),
        ("nodes 4\n0 1\n1 2\n2 3\n", "line 1: 'nodes'"),
        ("source,target\n1,2\n2,3\nNaN,3\n", "line 4: 'NaN'"),
        ("source,target\na,b\nTotal,1\n", "line 3: 'Total'"),
        ("source,target\n1,2\nid,label\n1,Oslo\n2,Rome\n", "line 3: 'id'"),
        ("source,target\nPerth,Darwin\nDarwin,NT,Perth\n", "line 3: 3 cells"),
        ("1 Oslo\n2 Rome\n3 Graz\n#\n1 2\n2 3\n", "first 3 rows seem to be nodes"),
        ("source,target\nr1:e0,r2:e0\nr2:e1,r3:e0\n", "seem to be ports"),
        ("seed,slots,packets\n1,64,100\n2,64,110\n3,66,120\n", "measurements"),
        ("5.1,3.5,1.4\n4.9,3.1,1.4\n3.5,5.1,1.3\n", "measurements"),
        ("*", "line 1: an edge needs two nodes"),
        ("id,x,y\n0,5,7\n1,7,9\n", "table of nodes"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        ("% weights\n3 2 001\n2 7\n1 7 3 9\n2 9\n", "METIS"),
        ("h1 h1-eth0:s1-eth1\nh2 h2-eth0:s1-eth2\n", "Mininet"),
        ("<Host h1: h1-eth0:10.0.0.1 pid=7>\n", "Mininet"),
        ('LAB_NAME="x"\npc1[0]=A\n', "Kathara"),
        ("DEMANDS 1\nlabel src dest bw\nd0 0 1 5\n", "REPETITA's demands"),
        ('<?xml version="1.0"?><Workbook/>', "workbook"),
        (b"PK\x03\x04" + bytes(50), "workbook"),
        ("[server]\nport = 80\n", "seems to be a file of settings"),
        ("3 2\n0 5 7\n1 1 9\n2 8 2\n0 1 4\n", "Inet .*cut short"),
        ("3 1\n0 5 7\n1 1 9\n2 8 2\n0 3 4\n", "line 5: an Inet link"),
        ("% sym dynamic\n1 2 +1 5\n1 2 -1 6\n", "dynamic"),
        (",a,b,c\na,0,1,x\nb,1,0,2\nc,1,2,0\n", "line 2: .*matrix, but 'x'"),
        (",a,b,c\na,0,1,2\nb,1,0,2\nc,1,2,0\nTotal,2,3,4\n", "'Total' is no place"),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1\n", "not square"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_all_of_a_table_must_fit_one_shape(read, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(content)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"format": "edge"}, "did you mean 'edges'"),
        ({"format": "graphml"}, "not valid XML"),
        ({"format": "dot", "columns": "1,2"}, "no columns"),
        ({"columns": "2,2"}, "two different numbers from 1 to 2"),
        ({"columns": "from,too"}, r"\(from, to\).*did you mean 'to'"),
        ({"columns": "from"}, "--columns takes two"),
    ],
)
def test_a_format_or_columns_that_do_not_fit(read, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read("from,to\na,b\n", **options)


def test_columns_can_name_a_bare_latency_and_rate(read):
    topology = read("x a b 20 3\n", columns="_,source,target,latency_ms,rate")
    assert (topology.links["b", "a"], topology.latency["b", "a"]) == (3, 0.02)


def test_a_row_that_may_be_counts_gets_a_notice_either_way(read):
    assert "--format counted" in read("3 2\n2 1\n1 0\n").notices[0]
    assert "--format edges" in read("5 3\n1 2\n2 3\n3 4\n").notices[0]
    assert read("5 3\n1 2\n2 3\n3 4\n").set_aside == ["5"]


@pytest.mark.parametrize(
    ("content", "options", "there", "back"),
    [
        (",a,b\na,0,20\nb,30,0\n", {}, 0.02, 0.03),
        ("a b\na - 20\nb 30 -\n", {}, 0.02, 0.03),
        ("RTT (us);b;a\na;20;\nb;;30\n", {}, 1e-5, 1.5e-5),
        ("# ping\nfrom/to,a,b\na,,20\nb,,\n", {}, 0.01, 0.01),
        (",a,b\na,0,2 s\nb,30 ms,0\n", {}, 2, 0.03),
        (",a,b\na,0,20\nb,30,0\n", {"columns": "rtt_s"}, 10, 15),
        ("a,b,c\n0,20,-1\n30,0,5\n-1,5,0\n", {}, 0.02, 0.03),
        ("a,0,20,9\nb,30,0,5\nc,9,5,0\n", {}, 0.02, 0.03),
        (",a,b,c,d\na\nb,20\nc,1,2\nd,3,4,5\n", {}, 0.02, 0.02),
        ("ms\ta\tb\tNew York\na\t0\t20\t1\nb\t30\t0\t1\nNew York\t1\t1\t0\n", {}, 0.02, 0.03),
    ],
)
def test_squares_of_latencies(write, content, options, there, back):
    latency = load_underlay(write(content), **options).latency
    assert (latency["a", "b"], latency["b", "a"]) == (there, back)
    assert all(value > 0 for value in latency.values())


def test_a_matrix_says_what_it_assumed(write, read):
    underlay = load_underlay(write("2 7 9 4\n7 2 5 4\n9 5 2 4\n4 4 4 2\n"))
    assert underlay.latency["0", "0"] == 0.002 and len(underlay.links) == 12
    assert "one-way latencies, and bare numbers as ms" in underlay.notices[0]
    ring = read("0 1 0\n0 0 1\n1 0 0\n")
    assert edges(ring) == "0>1 1>2 2>0" and "not symmetric" in ring.notices[0]
    assert read("0 1 0\n0 0 1\n0 0 0\n").two_way
    assert read("Mbps,a,b\na,0,5\nb,5,0\n").bandwidth["a", "b"] == 5e6
