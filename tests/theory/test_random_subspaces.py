"""Section III-A: closed forms against counting and against seeded draws."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest

from subspan import theory
from subspan.coding import Subspace, get_field
from subspan.errors import InputError
from subspan.seeds import generator

LARGE = get_field(65536)
TRIALS = 1500


def drawn(field, n, m, rng):
    return Subspace(field, n, field.random(rng, (m, n)))


def sampled(space, m, rng):
    return Subspace(space.field, space.width, space.sample(rng, m))


def overlapping(field, n, d1, d2, d12):
    axes = np.eye(n, dtype=field.dtype)
    return Subspace(field, n, axes[:d1]), Subspace(field, n, axes[d1 - d12 : d1 - d12 + d2])


def all_spans(q, m, n):
    field = get_field(q)
    return [Subspace(field, n, np.reshape(x, (m, n))) for x in product(range(q), repeat=m * n)]


def assert_frequency(hits, chance, trials=TRIALS):
    assert abs(hits - trials * chance) <= 4 * math.sqrt(trials * chance * (1 - chance)) + 0.5


@pytest.mark.parametrize(("q", "m", "n"), [(2, 3, 3), (2, 2, 4), (3, 2, 3), (3, 3, 2)])
def test_closed_forms_match_a_count_of_every_matrix(q, m, n):
    spans = all_spans(q, m, n)
    ranks = Counter(span.dim for span in spans)
    distinct = Counter({span.to_bytes(): span.dim for span in spans}.values())
    for k in range(min(m, n) + 1):
        assert theory.rank_probability(m, n, q, k) == pytest.approx(ranks[k] / len(spans))
        assert theory.gaussian_number(n, k, q) == distinct[k]
    assert theory.rank_probability(m, n, q, min(m, n) + 1) == theory.gaussian_number(n, 9, q) == 0
    line = Subspace(get_field(q), n, [[1] * n])
    shared = np.mean([(span & line).dim for span in spans])
    assert theory.expected_intersection(m, 1, n, q) == pytest.approx(shared)
    assert theory.expected_rank(m, n, q) == pytest.approx(np.mean([span.dim for span in spans]))


@pytest.mark.parametrize(("q", "m", "n"), [(2, 8, 8), (2, 6, 8), (256, 8, 8)])
def test_lemma_1_random_vectors_have_full_rank(q, m, n):
    rng = generator(1, q, m)
    full = sum(drawn(get_field(q), n, m, rng).dim == min(m, n) for _ in range(TRIALS))
    assert_frequency(full, theory.rank_probability(m, n, q))
    assert 1 - theory.rank_probability(m, n, q) < 1 / (q - 1)


@pytest.mark.parametrize(("q", "m", "d12"), [(2, 1, 3), (2, 2, 2), (256, 1, 3)])
def test_lemma_2_draws_seldom_fall_inside_another_subspace(q, m, d12):
    first, second = overlapping(get_field(q), 8, 4, 5, d12)
    rng = generator(2, q, m)
    inside = sum(sampled(first, m, rng) <= second for _ in range(TRIALS))
    assert_frequency(inside, theory.containment_probability(m, 4, d12, q))


def test_lemma_3_draws_meet_a_subspace_as_little_as_they_can():
    rng = generator(3)
    for m, k in product(range(10), range(8)):
        shared = drawn(LARGE, 7, m, rng) & drawn(LARGE, 7, k, rng)
        assert shared.dim == theory.generic_intersection(m, k, 7)


def test_corollaries_1_and_2_draws_from_two_subspaces():
    rng = generator(4)
    for d1, d2, d12 in [(4, 5, 2), (3, 6, 3), (4, 4, 0), (8, 8, 8)]:
        first, second = overlapping(LARGE, 8, d1, d2, d12)
        for m1, m2 in product(range(10), repeat=2):
            printed = min(d12, m1 + m2 - (d1 + d2 - d12), m1 - (d1 - d12), m2 - (d2 - d12))
            shared = sampled(first, m1, rng) & sampled(second, m2, rng)
            assert shared.dim == max(0, printed)
            assert shared.dim == theory.generic_sampled_intersection(m1, m2, d1, d2, d12)


@pytest.mark.parametrize("q", [2, 256])
def test_theorem_1_draws_are_in_general_position(q):
    field, rng = get_field(q), generator(5, q)
    family = [drawn(field, 10, dim, rng) for dim in (2, 4, 9)]
    chance = theory.general_position_bound(4, [each.dim for each in family], 10, q)
    hits = sum(theory.in_general_position(drawn(field, 10, 4, rng), family) for _ in range(500))
    assert chance > 0.4
    assert hits / 500 >= chance - 0.01
    assert not theory.in_general_position(family[0], family)


def test_lemma_5_and_corollary_4_children_that_lag_stay_apart():
    rng, slots = generator(6), 8
    parent = drawn(LARGE, 24, 24, rng)

    def child_of(views, first, rate):
        space, grown = Subspace(LARGE, 24), []
        for view, count in zip(views, [first, *[rate] * slots], strict=False):
            space.extend(view.sample(rng, count))
            grown.append(space.copy())
        return grown

    def apart(us, vs):
        return not any(u <= v or v <= u for u in us for v in vs)

    views = [parent.prefix(3 + 2 * slot) for slot in range(slots)]
    u, v = child_of(views, 2, 2), child_of(views, 1, 2)
    assert apart(u, v)
    assert apart(child_of(u, 1, 3), child_of(v, 4, 1))
    assert not apart(child_of(views, 3, 2), v)  # k(1) < d(0) is needed


def test_large_arguments_neither_overflow_nor_lose_precision():
    assert theory.rank_probability(1024, 1024, 2**32) == pytest.approx(1 - 2**-32, abs=1e-15)
    assert theory.rank_probability(1024, 1024, 65536, 3) == 0
    assert theory.expected_rank(500, 500, 2) == pytest.approx(500 - 0.8502, abs=1e-3)
    subspaces = sum(theory.gaussian_number(20, k, 256) for k in range(21))
    one_subspace = theory.report_bytes_estimate(20, 256, 1) / 2
    assert math.log(subspaces, 256) == pytest.approx(one_subspace, abs=0.01)


@pytest.mark.parametrize(
    "call",
    [
        lambda: theory.rank_probability(3, 3, 1),
        lambda: theory.gaussian_number(-1, 0, 2),
        lambda: theory.generic_intersection(1, 5, 4),
        lambda: theory.containment_probability(1, 2, 3, 2),
        lambda: theory.query_window(8, 2, 0),
    ],
)
def test_impossible_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()
