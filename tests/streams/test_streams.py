"""Messages that appear one after another, from the source or from any node."""

import csv
import tracemalloc

import pytest

import testbed
from subspan.errors import InputError
from testbed.engine.loop import Engine
from tests.support import events, play

NETWORK = {"latency": "5 ms", "upload": "10 Mbit", "connections": "warm"}


def stream(graph="regular:10,3", messages=3, interval=100, publishers="random", **keys):
    keys = {"content__packets": 16, "inference__method": "off"} | keys
    content = {"messages": messages, "interval": interval, "publishers": publishers}
    return play(graph, **{f"content__{key}": value for key, value in content.items()}, **keys)


def publishers(outcome):
    return [message.publisher for message in outcome.timeline.messages]


@pytest.mark.parametrize("interval", [0, 100])
@pytest.mark.parametrize("clock", [{"network": NETWORK}, {}, {"protocol__clock": "free"}])
def test_every_node_gets_every_message(clock, interval):
    outcome = stream(interval=interval, **clock)
    assert outcome.result.ok and outcome.result.delivery.complete == 10  # the source too
    assert len(set(publishers(outcome))) > 1
    for number, message in enumerate(outcome.timeline.messages):
        assert message.slot >= 1 + number * interval
        assert len(message.finished) == 10 and min(message.began.values()) >= message.slot


def test_seconds_count_from_publication_and_bytes_include_the_headers(tmp_path):
    outcome = stream("line:2", publishers="source", interval="2 s", network=NETWORK, out=tmp_path)
    network = outcome.result.network
    rows = csv.DictReader((tmp_path / "tables/messages.csv").read_text().splitlines())
    assert [float(row["seconds"]) for row in rows] == [m.seconds.max for m in network.messages]
    assert [each.published for each in network.messages] == [0, 2, 4]
    for message in network.messages[1:]:  # 2 KiB take under 3 ms at that rate
        assert 0.005 + 0.0016 < message.seconds.max < 0.011
        assert 2048 + 16 * 16 < message.bytes_received < 2 * 2048
        assert message.duplicates == 0
    assert network.seconds.max == max(each.seconds.max for each in network.messages)
    assert network.bound_seconds == pytest.approx(0.005 + 2048 * 8 / 10e6)


def test_an_onlooker_sees_the_bytes_as_they_come():
    seen = []
    keys = {"network": NETWORK, "on_slot": lambda live: seen.append(live.bytes_received)}
    network = stream("line:2", 2, publishers="source", **keys).result.network
    assert seen == sorted(seen) and seen[0] == 0
    assert seen[-1] == pytest.approx(2 * network.bytes_received, abs=1)


def test_duplicates_are_useless_bytes_over_the_size_even_after_the_last_peer_has_finished():
    doubled = {"kind": "duplicate", "rate": 1}
    network = stream("line:2", publishers="source", network=NETWORK, fault=doubled).result.network
    assert [each.duplicates for each in network.messages] == [1, 1, 1] and network.duplicates == 1
    keys = {"content__scheme": "paper", "network": NETWORK | {"latency": "50 ms"}}
    first, last = stream("line:2", 2, "2 s", "source", **keys).result.network.messages
    assert last.duplicates >= first.duplicates > 1  # it sends until it hears a `Want`


def test_listed_publishers_take_turns_and_one_that_is_down_is_passed_over():
    assert publishers(stream(messages=4, publishers=["3", "5", "7"])) == ["3", "5", "7", "3"]
    down = {"kind": "freeze", "node": "5", "start": 90, "end": 120}
    assert publishers(stream(publishers=["3", "5", "7"], fault=down)) == ["3", "7", "3"]


def test_a_message_waits_for_its_only_publisher():
    down = {"kind": "crash", "node": "3", "start": 90, "end": 150}
    outcome = stream(publishers=["3"], fault=down)
    assert outcome.result.ok and [each.slot for each in outcome.timeline.messages] == [1, 150, 201]


def test_a_publisher_that_crashes_still_has_its_message():
    down = {"kind": "crash", "node": "5", "start": 3, "end": 9}
    assert stream(publishers=["3", "5"], interval=0, fault=down).result.ok


def test_a_random_publisher_is_honest_and_stays():
    gone = [{"kind": "crash", "node": node, "start": 500} for node in "12"]
    attacker = [{"node": node, "does": "waste", "start": 10**6} for node in "34"]
    outcome = stream("regular:6,5", 12, 5, fault=gone, attacker=attacker)
    assert set(publishers(outcome)) == {"0", "5"}


def test_a_peer_that_hears_nothing_of_a_message_finds_out_and_gets_a_new_link():
    keys = {"attacker": {"node": "1", "does": "withhold"}}  # notices go only upstream here
    outcome = stream("line:3", 2, publishers="source", content__scheme="paper", **keys)
    assert outcome.result.ok and outcome.result.attack.avoided == ["1"]


@pytest.mark.parametrize("clock", [{"network": NETWORK}, {}])
def test_idle_time_costs_nothing_and_starves_nobody(clock, monkeypatch):
    played, play_slot = [], Engine._play_slot  # noqa: SLF001
    monkeypatch.setattr(Engine, "_play_slot", lambda self: played.append(1) or play_slot(self))
    stream(interval=2_000, **clock)
    short, outcome = len(played), stream(interval=200_000_000, **clock)
    assert len(played) - short < 1.2 * short
    assert outcome.result.ok and not events(outcome, "link")


def test_memory_does_not_grow_with_the_messages():
    def peak(messages):
        tracemalloc.start()
        keys = {"content__size": "256 KiB", "content__packets": 4, "protocol__window": 2}
        assert stream("regular:3,2", messages, **keys).result.ok
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(24) < peak(8) + 2**18  # less than one message more


def test_a_message_may_take_several_generations():
    outcome = stream(content__packets=4, content__packet_size=200)
    assert outcome.result.ok and outcome.result.delivery.size == 2048
    assert [(each.first, each.generations) for each in outcome.timeline.messages] == [
        (0, 3), (3, 3), (6, 3),
    ]  # fmt: skip


def test_a_stream_on_http_is_the_one_in_memory():
    keys = {"network": NETWORK, "interval": 20}
    assert stream(transport="http", workers=2, **keys).result.digest == stream(**keys).result.digest


def test_inference_combines_the_publishers_and_its_trace_says_the_same(tmp_path):
    keys = {"inference__method": "views", "content__packets": 32}
    outcome = stream(publishers=["0", "4", "8"], out=tmp_path, **keys)
    inference = outcome.result.inference
    assert inference.right == inference.links == 30  # links into the source too
    assert [
        tuple(edge) for edge in testbed.infer(tmp_path / "trace.jsonl")["edges"]
    ] == inference.edges
    assert outcome.result.flow is None and not outcome.result.open


@pytest.mark.parametrize("signed", [False, True])
def test_a_polluter_is_evicted_and_later_messages_are_clean(signed, tmp_path):
    keys = {"attacker": {"node": "2"}, "defence__signed": signed, "network": NETWORK}
    outcome = stream("regular:10,4", 4, "1 s", ["4", "8"], out=tmp_path, **keys)
    assert outcome.result.ok and outcome.result.attack.evicted == ["2"]
    assert {event.detail["generation"] for event in events(outcome, "alarm")} == {0}
    assert events(outcome, "evict")[0].slot < outcome.timeline.messages[1].slot
    assert testbed.locate(tmp_path / "attack.msgpack").suspects == [["2"]]


def test_a_publisher_is_trusted_for_its_own_message_only():
    outcome = stream("regular:10,4", 3, publishers=["2", "8"], attacker={"node": "2"})
    assert {event.detail["generation"] for event in events(outcome, "alarm")} == {1}
    assert outcome.result.ok and outcome.result.attack.evicted == ["2"]
    assert publishers(outcome) == ["2", "8", "8"]


def test_a_new_registrar_knows_who_published():
    out = {"kind": "outage", "service": "registrar", "start": 90, "end": 110}
    attacker = {"node": "2", "start": 101}
    outcome = stream("regular:10,4", 2, publishers=["4", "8"], fault=out, attacker=attacker)
    assert outcome.result.ok and outcome.result.attack.evicted == ["2"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"graph": "tree:6"}, "two_way"),
        ({"publishers": "everybody"}, "content.publishers is .* no node 'everybody'"),
        ({"messages": 0}, "content.messages"),
        ({"interval": "2 s"}, r"without a \[network\]"),
        ({"content__file": __file__}, "not a file"),
    ],
)
def test_a_stream_that_cannot_be_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        stream(**keys)
