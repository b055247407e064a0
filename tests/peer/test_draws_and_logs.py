"""What a peer does in bulk gives the same as one packet at a time."""

import pytest

from peer.arrivals import ArrivalLog, log_length
from peer.counters import Counters
from peer.packing import Packing
from peer.schemes import Mix, Piece
from subspan.coding import describe
from subspan.protocol.frames import Packet, sealed
from subspan.seeds import generator
from tests.peer.cores import core

DATA = bytes(range(256)) * 3
MANIFEST = describe(DATA, field=256, packets=4, packet_size=64)


def test_packets_made_together_follow_each_links_own_stream():
    source = core(MANIFEST, DATA, "S", "", "ABC")
    wishes = [("A", 2), ("B", 2), ("A", 2), ("B", 0), ("C", 1)]
    links = [source.links.by_name[name] for name, _ in wishes]
    made = Packing(source.scheme).pack(
        [*links, links[0]], [*(Mix(g) for _, g in wishes), Piece(1, 3)]
    )
    rngs, encoder = (
        {name: generator(1, "link", "S", name, 0) for name in "ABC"},
        source.collector.encoder,
    )
    assert made[:-1] == [encoder(each).draw(rngs[name]) for name, each in wishes]
    assert made[-1] == encoder(1).basis()[3].tobytes()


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


@pytest.mark.parametrize("by_checksum", [False, True])
@pytest.mark.parametrize("make", [lambda data: sealed(data, 0, 1), Packet])
def test_the_digest_tells_packets_apart_by_their_last_byte(by_checksum, make):
    def digest(data):
        counters = Counters(by_checksum=by_checksum)
        counters.record("A", counters.link("A", 0, 1), 1, make(data), True)
        return counters.digest

    assert digest(bytes(99) + b"a") == digest(bytes(99) + b"a") != digest(bytes(99) + b"b")
