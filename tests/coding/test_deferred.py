"""The relay that defers payloads gives the same answers as the one that reduces them."""

import numpy as np
import pytest

from subspan.coding import Encoder, Recoder
from subspan.coding.deferred import DeferredRecoder
from subspan.coding.native import KERNELS
from subspan.coding.streams import weight_stream
from subspan.errors import InputError
from subspan.seeds import generator
from tests.coding.helpers import field_on

N, SYMBOLS = 6, 1100
FIELDS = [(2, None), (7, None), *((order, each) for order in (256, 65536) for each in KERNELS)]
pytestmark = pytest.mark.parametrize("field", [field_on(*each) for each in FIELDS], ids=str)


def source(field):
    rng = generator(1, "deferred")
    payloads = field.random(rng, (N, SYMBOLS))
    return Encoder(field, payloads), payloads, rng


def feed_both(field, packets):
    plain, deferred = Recoder(field, N + SYMBOLS), DeferredRecoder(field, N, N + SYMBOLS)
    rngs = [generator(2, link) for link in "abc"]
    streams = [weight_stream(field, 2, link) for link in "abc"]
    for packet in packets:
        assert deferred.absorb(packet) == plain.absorb(packet)
        assert deferred.draw_each(streams) == [plain.draw(each) for each in rngs]
    return plain, deferred


def test_clean_packets_are_decoded_without_a_basis(field):
    encoder, payloads, rng = source(field)
    plain, packets = Recoder(field, encoder.width), []
    while plain.space.dim < N:
        useless = [plain.draw(rng), *packets[-1:]]
        plain.absorb(packet := encoder.draw(rng))
        packets += [*useless, packet]
    plain, deferred = feed_both(field, packets)
    assert deferred.deferring and np.array_equal(deferred.payloads(), payloads)
    assert deferred.payload_bytes() == payloads.tobytes()
    assert np.array_equal(deferred.space.basis, plain.space.basis)


@pytest.mark.parametrize("clean", [1, 3, 40])
def test_pollution_behind_a_known_coding_vector_raises_the_rank(field, clean):
    encoder, _, rng = source(field)
    packets = [encoder.draw(rng) for _ in range(clean)]
    polluted = packets[-1][: -field.itemsize] + bytes([not packets[-1][-field.itemsize]]).ljust(
        field.itemsize, b"\0"
    )
    packets += [polluted, *(encoder.draw(rng) for _ in range(40))]
    plain, deferred = feed_both(field, packets)
    assert not deferred.deferring and deferred.space.dim == plain.space.dim == N + 1


@pytest.mark.parametrize("coded", [0, 1, 3])
def test_source_rows_in_any_order_are_the_payloads(field, coded):
    encoder, payloads, rng = source(field)
    rows = encoder.basis().copy()
    for row in range(coded):
        rows[row] = field.add(rows[row], rows[4])
    deferred = DeferredRecoder(field, N, encoder.width)
    for row in rng.permutation(rows):
        deferred.absorb(row.tobytes())
    assert deferred.payload_bytes() == payloads.tobytes()


def test_a_packet_of_the_wrong_length_is_refused(field):
    with pytest.raises(InputError, match="bytes, not 12"):
        DeferredRecoder(field, N, N + SYMBOLS).absorb(bytes(12))
