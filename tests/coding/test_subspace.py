import itertools
import pickle
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from subspan.coding import Subspace, distance, get_field, set_distance
from subspan.errors import InputError
from subspan.seeds import generator

GF256 = get_field(256)


def span(q, width, vectors):
    """Every member, by brute force, for a prime q."""
    members = {(0,) * width}
    for vector in np.asarray(vectors, int):
        members = {tuple((each + k * vector) % q) for each in members for k in range(q)}
    return members


def members(space):
    found = span(space.field.order, space.width, space.basis)
    assert len(found) == space.field.order**space.dim
    return found


def assert_echelon(space):
    assert np.array_equal((space.basis != 0).argmax(axis=1), space.pivots)
    assert np.array_equal(np.tril(space.basis[:, space.pivots]), np.eye(space.dim))


@pytest.mark.parametrize(("q", "width"), [(2, 5), (3, 4)])
@pytest.mark.parametrize("seed", range(15))
def test_operations_match_brute_force(q, width, seed):
    field, rng = get_field(q), generator(seed, q)
    x, y = (field.random(rng, (int(rng.integers(width + 2)), width)) for _ in range(2))
    a, b = Subspace(field, width, x), Subspace(field, width, y)
    in_a, in_b = span(q, width, x), span(q, width, y)
    everything = list(itertools.product(range(q), repeat=width))

    def orthogonal(vectors):
        return {v for v in everything if not (vectors.astype(int) @ v % q).any()}

    assert {v for v in everything if v in a} == members(a) == in_a
    assert members(a + b) == span(q, width, [*x, *y])
    assert members(a & b) == in_a & in_b
    assert members(a.complement()) == orthogonal(x)
    assert members(a.orthogonal_to(y)) == in_a & orthogonal(y)
    assert (a <= b, a >= b, a == b) == (in_a <= in_b, in_a >= in_b, in_a == in_b)
    assert q ** distance(a, b) == len(members(a + b)) // len(in_a & in_b)
    prefixes = [members(a.prefix(k)) for k in range(a.dim + 1)]
    assert a.depths(everything).tolist() == [sum(v not in p for p in prefixes) for v in everything]
    for space in a, a + b, a & b, a.complement(), a.orthogonal_to(y):
        assert_echelon(space)


def test_samples_are_uniform_over_the_subspace_and_its_complement():
    field, rng = get_field(3), generator(1)
    space = Subspace(field, 4, [[0, 1, 2, 1], [2, 2, 0, 1]])
    for samples, expected in [
        (space.sample(rng, 2700), space),
        (field.from_wire(b"".join(space.draw(rng) for _ in range(2700)), 4), space),
        (space.sample_orthogonal(rng, 2700), space.complement()),
        (space.sample_orthogonal(rng, 8100, prefix=1), space.prefix(1).complement()),
    ]:
        counts = Counter(map(tuple, samples))
        assert set(counts) == members(expected)
        assert min(counts.values()) > 230 and max(counts.values()) < 370


@pytest.mark.parametrize("q", [257, 65536])
def test_orthogonality_at_large_width(q):
    field, rng = get_field(q), generator(1)
    space = Subspace(field, 30_000, field.random(rng, (6, 30_000)))
    checks = space.sample_orthogonal(rng, 5, prefix=4)
    assert field.matmul(space.basis, checks.T).any(axis=1).tolist() == [0, 0, 0, 0, 1, 1]
    assert space.orthogonal_to(checks) == space.prefix(4)


def test_rows_never_change_and_copies_grow_apart():
    rng, space = generator(1), Subspace(GF256, 100)
    past = []
    for vector in GF256.random(rng, (70, 100)):
        past.append((space.copy(), space.basis.copy()))
        assert space.add(vector)
    final = space.basis.copy()
    for k, (copy, basis) in enumerate(past):
        assert np.array_equal(copy.basis, basis) and np.array_equal(space.prefix(k).basis, basis)
        assert copy.add(GF256.random(rng, 100)) and space.prefix(k).add(GF256.random(rng, 100))
    assert np.array_equal(space.basis, final)
    with pytest.raises(ValueError, match="read-only"):
        space.basis[0, 0] = 0


@pytest.mark.parametrize("q", [7, 65536])
def test_extend_says_which_rows_were_new_across_growth(q):
    field = get_field(q)
    new = Subspace(field, 70).extend(np.repeat(np.triu(np.ones((70, 70), int)), 2, axis=0))
    assert new.tolist() == [True, False] * 70


def test_residues_are_linear():
    rng = generator(1)
    space = Subspace(GF256, 300, GF256.random(rng, (20, 300)))
    vectors, weights = GF256.random(rng, (9, 300)), GF256.random(rng, (5, 9))
    mixed = GF256.add(GF256.matmul(weights, vectors), space.sample(rng, 5))
    assert np.array_equal(space.residues(mixed), GF256.matmul(weights, space.residues(vectors)))
    assert space.residues(mixed).any(axis=1).all()


@pytest.mark.parametrize("q", [7, 256])
def test_nothing_at_all(q):
    field, rng = get_field(q), generator(1)
    empty = Subspace(field, 3, [])
    assert (empty.draw(rng), empty.absorb(bytes(3)), empty.dim) == (bytes(3), b"", 0)
    assert empty.depths([[0, 0, 0], [0, 1, 0]]).tolist() == [0, 1]
    assert empty.depths([]).shape == (0,) and empty.reduced().shape == (0, 3)
    assert empty.sample_orthogonal(rng, 2).shape == (2, 3)
    assert empty.complement().orthogonal_to([]).dim == 3
    assert Subspace(field, 0).extend(np.empty((2, 0), int)).tolist() == [False, False]


def test_set_distance_is_the_mean_over_pairs():
    x, y, z = (Subspace(GF256, 3, row) for row in np.eye(3, dtype=int))
    assert set_distance([x, y], iter([x, x + y, z])) == (0 + 1 + 2 + 2 + 1 + 2) / 6
    with pytest.raises(InputError, match="one in each"):
        set_distance([x], [])


@pytest.mark.parametrize(
    "misuse",
    [
        lambda space: space.absorb(b"\1\2"),
        lambda space: space.absorb(b"\1\2\7"),
        lambda space: space.add([1, 2, 7]),
        lambda space: space.extend([[0, 1, 0], [1, 2, 7]]),
        lambda space: space.extend([[1, 2]]),
        lambda space: space.prefix(2),
        lambda space: space.prefix(-1),
        lambda space: space + Subspace(GF256, 3),
        lambda space: space <= Subspace(space.field, 4),
    ],
)
def test_bad_input_changes_nothing(misuse):
    space = Subspace(get_field(7), 3, [[1, 1, 1]])
    with pytest.raises(InputError):
        misuse(space)
    assert space.basis.tolist() == [[1, 1, 1]]


def test_small_subspaces_are_small():
    vector = bytes(range(64))
    Subspace(get_field(65536), 32).absorb(vector)
    tracemalloc.start()
    spaces = [Subspace(get_field(65536), 32) for _ in range(1000)]
    for space in spaces:
        space.absorb(vector)
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert used < 1000 * 1024


@pytest.mark.parametrize("q", [2, 257, 65536])
@pytest.mark.parametrize("count", [0, 1, 13, 60])
def test_stored_form_is_canonical_and_compact(q, count):
    field, rng = get_field(q), generator(1)
    vectors = field.random(rng, (count, 40))
    space = Subspace(field, 40, vectors)
    data = space.to_bytes()
    assert data == Subspace(field, 40, vectors[::-1]).to_bytes()
    assert len(data) <= space.dim * (40 - space.dim) * field.itemsize + 10
    restored = Subspace.from_bytes(field, 40, data)
    assert restored == space == pickle.loads(pickle.dumps(space))
    assert np.array_equal(restored.basis[:, restored.pivots], np.eye(space.dim))
    restored.extend(np.eye(40, dtype=int))
    assert restored.dim == 40


def test_stored_form_is_fixed():
    assert Subspace(GF256, 3, [[0, 1, 9]]).to_bytes() == b"\1" + b"\1\0\0\0" + b"\2" + b"\0\x09"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "at least 5 bytes"),
        (b"\2\0\0\0\0", "format 2"),
        (b"\1\xff\xff\xff\xff", "cut short"),
        (b"\1\1\0\0\0\x08\0\0", "beyond its 3 columns"),
        (b"\1\1\0\0\0\2\0", "2 bytes of symbols, not 1"),
        (b"\1\1\0\0\0\2\1\1", "before its row's pivot"),
        (b"\1\1\0\0\0\2\0\7", "7 is no symbol"),
        (b"\1\1\0\0\0\7", "the limit is 2"),
    ],
)
def test_bad_stored_forms(data, message):
    with pytest.raises(InputError, match=message):
        Subspace.from_bytes(get_field(7), 3, data, max_dim=2)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.integers(0, 11), st.integers(0, 2), st.binary(max_size=2))
def test_only_canonical_forms_are_read(at, removed, inserted):
    field = get_field(7)
    data = Subspace(field, 4, [[1, 2, 3, 4], [0, 0, 5, 6]]).to_bytes()
    data = data[:at] + inserted + data[at + removed :]
    try:
        space = Subspace.from_bytes(field, 4, data)
    except InputError:
        return
    assert Subspace(field, 4, space.basis).to_bytes() == data


def test_the_whole_space_can_be_added_to_itself():
    whole = Subspace(get_field(256), 3, np.eye(3, dtype=np.uint8))
    assert (whole + whole).dim == 3 and distance(whole, whole.copy()) == 0
