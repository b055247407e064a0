"""What a peer does in bulk gives the same as one packet at a time."""

from peer.arrivals import ArrivalLog, log_length
from peer.collector import Collector
from peer.links import Child
from peer.schemes.draws import draw
from subspan.coding import MemoryStore, describe
from subspan.seeds import generator


def test_packets_of_several_generations_follow_each_links_own_stream():
    data = bytes(range(256)) * 3
    manifest = describe(data, field=256, packets=4, packet_size=64)
    collector = Collector(manifest, MemoryStore(manifest, data))
    wishes = [("A", 2), ("A", 0), ("A", 2), ("B", 0), ("B", 2), ("B", 2), ("C", 1)]
    links = {name: Child(name, generator(1, name)) for name in "ABC"}
    drawn = draw(collector, [links[name] for name, _ in wishes], [each for _, each in wishes])
    rngs = {name: generator(1, name) for name in "ABC"}
    assert [(link.name, generation, packet) for link, generation, packet in drawn] == [
        (name, each, collector.encoder(each).draw(rngs[name])) for name, each in wishes
    ]


def test_a_links_log_is_bounded_except_for_what_was_new():
    log, most = ArrivalLog(2), log_length(2)
    for slot in range(most + 9):
        for link in "AB":
            log.add(link, slot + 1, slot + 2, b"", link == "B")
    assert {link: len(each.sent) for link, each in log.by_link().items()} == {
        "A": most,
        "B": most + 9,
    }
    assert log.spans() == {"A": [1, most], "B": [1, most + 9]}


def test_in_order_a_generation_waits_for_those_before_it():
    data = bytes(range(256)) * 2
    manifest = describe(data, field=256, packets=4, packet_size=64)
    collector = Collector(manifest, MemoryStore(manifest), window=2)
    collector.in_order = True
    for generation in 1, 0:
        assert not collector.finished_ahead() and collector.open == [0, 1]
        for row in manifest.encoder(data[256 * generation :][:256]).basis():
            collector.take(generation, "S", 1, 1, row.tobytes())
    assert collector.complete and collector.store.sha256 == manifest.sha256
