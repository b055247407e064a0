import pickle

import numpy as np
import pytest

from subspan.coding import get_field, kernel_name
from subspan.errors import InputError
from subspan.seeds import generator


@pytest.mark.parametrize("q", [-4, 0, 1, 6, 100, 65535, 2**32 - 1, 2**33, 256.0, "256", None, True])
def test_other_sizes_are_refused(q):
    with pytest.raises(InputError, match="prime power"):
        get_field(q)


@pytest.mark.parametrize(
    ("q", "itemsize"), [(2, 1), (243, 1), (256, 1), (257, 2), (65536, 2), (65537, 4), (2**32, 4)]
)
def test_symbols_are_as_small_as_they_can_be(q, itemsize):
    field = get_field(q)
    assert (field.order, field.itemsize) == (q, itemsize)
    assert field is get_field(np.int64(q)) is pickle.loads(pickle.dumps(field))


@pytest.mark.parametrize("q", [2, 3, 251, 65537, 2**32 - 5])
def test_prime_fields_are_the_integers_modulo_q(q):
    field = get_field(q)
    a, b = field.random(generator(1), (2, 9, 9))
    a[0] = b[0] = q - 1
    x, y = a.astype(object), b.astype(object)
    assert np.array_equal(field.add(a, b), (x + y) % q)
    assert np.array_equal(field.subtract(a, b), (x - y) % q)
    assert np.array_equal(field.multiply(a, b), x * y % q)
    assert np.array_equal(field.matmul(a, b), x @ y % q)


@pytest.mark.parametrize(("q", "a", "b", "product"), [(16, 8, 2, 0b0011), (9, 3, 3, 3 + 1)])
@pytest.mark.slow
def test_extension_fields_use_conway_polynomials(q, a, b, product):
    """x^4 = x + 1 over GF(2), and x^2 = x + 1 over GF(3)."""
    assert get_field(q).multiply(a, b) == product


@pytest.mark.parametrize("q", [2, 7, 9, 16, 256, 65536, 2**32 - 5])
def test_inverse(q):
    field, rng, n = get_field(q), generator(1, q), 6
    identity = np.eye(n, dtype=int)
    lower, upper = np.tril(field.random(rng, (n, n)), -1), np.triu(field.random(rng, (n, n)), 1)
    matrix = rng.permutation(field.matmul(lower + identity, upper + identity * (q - 1)))
    assert np.array_equal(field.matmul(matrix, field.invert(matrix)), identity)
    matrix[4] = field.subtract(matrix[0], matrix[2])
    with pytest.raises(InputError, match="singular: rank 5 of 6"):
        field.invert(matrix)


@pytest.mark.parametrize("source", [np.random.PCG64, np.random.MT19937])
@pytest.mark.parametrize("q", [2, 7, 16, 256])
def test_random_symbols_are_uniform(q, source):
    counts = np.bincount(get_field(q).random(np.random.Generator(source(1)), 1000 * q))
    assert len(counts) == q
    assert counts.min() > 850 and counts.max() < 1150


def test_wire_bytes_are_little_endian():
    assert get_field(65536).from_wire(b"\1\2\3\4", 1).tolist() == [[0x201], [0x403]]
    assert get_field(65536).from_wire(b"", 3).shape == (0, 3)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: get_field(65536).from_wire(b"abc", 1), "3 bytes are not whole rows"),
        (lambda: get_field(256).from_wire(b"abc", 0), "3 bytes are not whole rows"),
        (lambda: get_field(257).from_wire(b"\1\1", 1), "257 is no symbol"),
        (lambda: get_field(256).add([256], [1]), "256 is no symbol"),
        (lambda: get_field(256).add([-1], [1]), "-1 is no symbol"),
        (lambda: get_field(256).add([1.5], [1]), "are integers"),
        (lambda: get_field(256).matmul([[1], [1, 2]], [[1]]), "differ in length"),
        (lambda: get_field(256).matmul([[1, 2]], [[1, 2]]), r"\(1, 2\) and \(1, 2\)"),
        (lambda: get_field(256).invert([[1, 2]]), "square"),
    ],
)
def test_bad_symbols_and_shapes(use, message):
    with pytest.raises(InputError, match=message):
        use()


def test_the_environment_can_name_the_kernel(monkeypatch):
    monkeypatch.setenv("SUBSPAN_KERNEL", "numpy")
    assert kernel_name.__wrapped__() == "numpy"
    monkeypatch.setenv("SUBSPAN_KERNEL", "abacus")
    with pytest.raises(InputError, match="'abacus', but this machine has"):
        kernel_name.__wrapped__()
