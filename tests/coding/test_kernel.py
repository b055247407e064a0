"""Every path that this CPU can run, against galois and against each other."""

import hashlib
import sys
import threading

import numpy as np
import pytest

from subspan.coding import Decoder, Encoder, Subspace, get_field
from subspan.coding.native import KERNELS
from subspan.coding.streams import weight_stream
from subspan.seeds import generator
from tests.coding.helpers import field_on, galois_product, needs_kernel

pytestmark = pytest.mark.parametrize("order", [256, 65536])

# On either side of each register, tile, table and panel size.
LENGTHS = [0, 1, 7, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 129, 191, 257, 513, 1025, 2049, 4097]


def displaced(matrix, offset):
    """The same matrix inside a larger one, `offset` bytes past an aligned address."""
    height, width = matrix.shape
    memory = np.full(offset + height * (width + 3) * matrix.itemsize, 0xA5, np.uint8)
    view = memory[offset:].view(matrix.dtype).reshape(height, width + 3)[:, :width]
    view[:] = matrix
    return view


def test_products_match_galois_at_odd_lengths_and_offsets(order):
    rng, field = generator(1, "products"), get_field(order)
    sizes = [(1, 1), (1, 19), (2, 9), (3, 8), (4, 0), (7, 17), (9, 0), (11, 67)]
    shapes = [(m, k, n) for n in LENGTHS for m, k in sizes]
    for offset, (m, k, n) in enumerate([*shapes, (0, 3, 5), (70, 131, 9), (131, 21, 1)]):
        a, b = field.random(rng, (m, k)), field.random(rng, (k, n))
        a[rng.random(a.shape) < 0.1] = 0
        expected = galois_product(order, a, b)
        for kernel in KERNELS:
            actual = field_on(order, kernel).matmul(displaced(a, 1), displaced(b, offset % 33))
            assert np.array_equal(actual, expected), (kernel, m, k, n)


def test_every_weight_matches_galois(order):
    weights = np.arange(order, dtype=get_field(order).dtype)[:, None]
    row = get_field(order).random(generator(1, "weights"), (1, 64))
    expected = galois_product(order, weights, row)
    for kernel in KERNELS:
        assert np.array_equal(field_on(order, kernel).matmul(weights, row), expected), kernel


@pytest.mark.parametrize("kernel", KERNELS)
def test_any_strides(order, kernel):
    field = field_on(order, kernel)
    square = field.random(generator(1, "strides"), (74, 74))
    views = [square[:37, :37].T, square[::2, ::2], square[::-2, 37:], square[37:, :36:-1]]
    views.append(np.broadcast_to(square[0, :37], (37, 37)))
    for a in views:
        for b in *views, views[0][:, :3]:
            assert np.array_equal(field.matmul(a, b), galois_product(order, a, b))


@pytest.mark.parametrize("width", [1, 9, 17, 33, 70, 191, 1100])
def test_elimination_is_right_and_the_same_on_every_path(order, width):
    rng = generator(1, "elimination", width)
    vectors = get_field(order).random(rng, (21, width))
    for row in vectors[8:]:
        row[: rng.integers(width)] = 0
    vectors = np.vstack([vectors[:3], vectors[1:2], 0 * vectors[:1], rng.permutation(vectors)])
    bases = set()
    for kernel in KERNELS:
        field = field_on(order, kernel)
        space = Subspace(field, width)
        for vector in vectors:
            coordinates = field.from_wire(space.absorb(vector.tobytes()), space.dim)
            assert np.array_equal(galois_product(order, coordinates, space.basis)[0], vector)
        bases |= {space.basis.tobytes(), Subspace(field, width, vectors).basis.tobytes()}
        assert not space.residues(vectors).any()
        for k in 0, min(2, space.dim), space.dim:
            least = [
                next((j for j in range(k + 1) if not space.prefix(j).residues(v).any()), k + 1)
                for v in vectors[:12]
            ]
            assert space.prefix(k).depths(vectors[:12]).tolist() == least
    assert len(bases) == 1


def transcript(field, rng):
    payloads = field.random(rng, (11, 333))
    encoder = Encoder(field, payloads)
    relay, decoder = Subspace(field, encoder.width), Decoder(field, 11, encoder.width)
    seen = []
    while not decoder.complete:
        seen += [relay.absorb(encoder.draw(rng)), relay.draw(rng)]
        decoder.absorb(seen[-1])
    assert np.array_equal(decoder.payloads(), payloads)
    seen += [relay.sample(rng, 5), relay.sample_orthogonal(rng, 5), relay.to_bytes()]
    return hashlib.sha256(b"".join(seen)).digest()


def test_one_generator_gives_the_same_bytes_on_every_path(order):
    assert len({transcript(field_on(order, each), generator(1)) for each in KERNELS}) == 1


@needs_kernel
def test_other_threads_run_during_a_large_product(order):
    field = field_on(order, "portable")
    matrix = field.random(generator(1), (200, 200))
    go, ran = threading.Event(), threading.Event()
    thread = threading.Thread(target=lambda: go.wait() and ran.set())
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # So the interpreter never takes the GIL away by itself.
    try:
        thread.start()
        go.set()
        assert any(field.matmul(matrix, matrix) is not None and ran.is_set() for _ in range(500))
    finally:
        sys.setswitchinterval(interval)
        thread.join()


@pytest.mark.parametrize("source", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_a_draw_takes_the_same_weights_from_any_generator(order, source):
    field = get_field(order)
    for n in 1, 7, 8, 9, 65:
        payloads = field.random(generator(1, "draws"), (n, 1100))
        for kernel in KERNELS:
            encoder = Encoder(field_on(order, kernel), payloads)
            drawn, sampled = (np.random.Generator(source(n)) for _ in range(2))
            for _ in range(2):
                assert encoder.draw(drawn) == encoder.sample(sampled, 1).tobytes(), (kernel, n)


@pytest.mark.parametrize("kernel", KERNELS)
def test_packets_drawn_together_are_those_drawn_one_by_one(order, kernel):
    field, plain = field_on(order, kernel), field_on(order, "numpy")
    for count, width in enumerate([5, 7, 31, 64, 65, 129, 191, 200, 33, 1100]):
        payloads = field.random(generator(1, "together"), (19, width))
        links = [index // 2 for index in range(count)]  # a link may take several packets
        streams = {link: weight_stream(field, 1, link) for link in links}
        rngs = {link: generator(1, link) for link in links}
        together = Encoder(field, payloads).draw_each([streams[link] for link in links])
        assert together == [Encoder(plain, payloads).draw(rngs[link]) for link in links]
