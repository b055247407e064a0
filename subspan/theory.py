"""The paper's closed forms: random subspaces (section III), reports (IV-C) and appendix B.

"Generic" dimensions are those that occur with probability 1 - O(1/q). Probabilities and expected
values are exact at every q.
"""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from subspan.coding import Field, Subspace, Symbols
from subspan.errors import InputError

__all__ = [
    "containment_probability",
    "expected_intersection",
    "expected_rank",
    "gaussian_number",
    "general_position_bound",
    "generic_intersection",
    "generic_sampled_intersection",
    "in_general_position",
    "least_packets",
    "query_window",
    "rank_probability",
    "rate_failure_bound",
    "report_bytes_estimate",
    "steady_state_bound",
    "transfer_matrices",
]


def gaussian_number(n: int, k: int, q: int) -> int:
    """The number of k-dimensional subspaces of GF(q)^n.

    >>> gaussian_number(4, 2, 2)
    35
    """
    _check(q, n=n, k=k)
    if k > n:
        return 0
    count = 1
    for i in range(min(k, n - k)):
        count = count * (q ** (n - i) - 1) // (q ** (i + 1) - 1)
    return count


def rank_probability(m: int, n: int, q: int, rank: int | None = None) -> float:
    """The chance that m uniform vectors of GF(q)^n have this rank, by default full (Lemma 1).

    >>> round(rank_probability(32, 32, 2), 4)
    0.2888
    """
    k = min(m, n) if rank is None else rank
    _check(q, m=m, n=n, rank=k)
    if k > min(m, n):
        return 0.0
    x = 1 / q
    factors = ((1 - x ** (n - i)) * (1 - x ** (m - i)) / (1 - x ** (k - i)) for i in range(k))
    return math.prod(factors) * x ** ((m - k) * (n - k))


def expected_rank(m: int, n: int, q: int) -> float:
    """The mean dimension of the span of m uniform vectors of GF(q)^n."""
    _check(q, m=m, n=n)
    full = min(m, n)
    # Falling short by s has a chance near q^-(s * s), which no float can hold past s = 33.
    shortfalls = range(1, min(full, 33) + 1)
    return full - sum(short * rank_probability(m, n, q, full - short) for short in shortfalls)


def containment_probability(m: int, d1: int, d12: int, q: int) -> float:
    """The chance that m draws from a subspace all lie in another that shares d12 of its d1
    dimensions (Lemma 2).

    >>> containment_probability(2, 5, 4, 16)
    0.00390625
    """
    _check(q, m=m, d12=d12, **{"d1 - d12": d1 - d12})
    return (1 / q) ** (m * (d1 - d12))


def generic_intersection(m: int, k: int, n: int) -> int:
    """The dimension that m draws from GF(q)^n share with a given k of its dimensions (Lemma 3).

    >>> generic_intersection(3, 4, 8), generic_intersection(6, 4, 8)
    (0, 2)
    """
    _check(m=m, k=k, **{"n - k": n - k})
    return max(0, min(m, n) + k - n)


def expected_intersection(m: int, k: int, n: int, q: int) -> float:
    """The mean of that dimension: the draws' rank, less their rank modulo the subspace."""
    _check(q, k=k, **{"n - k": n - k})
    return expected_rank(m, n, q) - expected_rank(m, n - k, q)


def generic_sampled_intersection(m1: int, m2: int, d1: int, d2: int, d12: int) -> int:
    """The dimension that m1 and m2 draws from two subspaces share (Corollaries 1 and 2).

    The subspaces have dimensions d1 and d2, and d12 in common.

    >>> generic_sampled_intersection(4, 5, d1=5, d2=6, d12=3)
    1
    """
    return generic_intersection(m2, generic_intersection(m1, d12, d1), d2)


def in_general_position(space: Subspace, family: Iterable[Subspace]) -> bool:
    """Whether `space` meets each of `family` in as little as their dimensions allow."""
    return all((space + each).dim == min(space.dim + each.dim, space.width) for each in family)


def general_position_bound(m: int, dims: Iterable[int], n: int, q: int) -> float:
    """At least this often are m draws in general position to subspaces of `dims` (Theorem 1)."""
    return max(0.0, 1 - sum(1 - rank_probability(m, n - dim, q) for dim in dims))


def steady_state_bound(longest_path: int) -> int:
    """The slot by which steady state has begun, if n is large enough (Lemma 4).

    From then on each node gains at least its min-cut a slot; a parent's backlog can add to that.
    """
    _check(longest_path=longest_path)
    return max(0, 2 * longest_path - 1)


def least_packets(longest_path: int, max_min_cut: int) -> int:
    """The least n that is sure to reach steady state (Corollary 3).

    >>> least_packets(10, 2)
    40
    """
    _check(max_min_cut=max_min_cut)
    return (steady_state_bound(longest_path) + 1) * max_min_cut


def query_window(n: int, longest_path: int, max_min_cut: int) -> range:
    """The slots at which one view is sure to determine a tree (Theorem 3).

    >>> query_window(32, 3, 2)
    range(6, 16)
    """
    _check(n=n, **{"max_min_cut - 1": max_min_cut - 1})
    return range(steady_state_bound(longest_path) + 1, n // max_min_cut)


def rate_failure_bound(min_cuts: Iterable[int], start: int, slots: int, q: int) -> float:
    """At most this often does a node gain less than its min-cut over `slots` slots from `start`,
    which is after every wait (Theorem 2)."""
    _check(q, start=start, slots=slots)
    return min(1.0, slots * (start + slots) * sum(min_cuts) / q)


def report_bytes_estimate(n: int, q: int, max_in_degree: int) -> float:
    """What one node reports for Gen: two subspaces a link, of n * n / 4 symbols (section IV-C).

    >>> report_bytes_estimate(64, 65536, 3)
    12288.0
    """
    _check(q, n=n, max_in_degree=max_in_degree)
    return 2 * max_in_degree * n * n / 4 * math.log2(q) / 8


def transfer_matrices(
    field: Field,
    n: int,
    edges: Sequence[tuple[str, str]],
    source: str,
    waiting: Mapping[str, int],
    slots: int,
    rng: np.random.Generator,
) -> Symbols:
    """One random instance of appendix B's model, (I - UF)^-1 U A M, as [slot - 1, edge].

    The rows of the edges into v make up H_Sv. Edges have unit rate; list one twice for rate 2. A
    node sends from the slot after `waiting[node]`, or 0. It inverts a matrix of side slots * edges.
    """
    _check(n=n, slots=slots)
    size = slots * len(edges)
    line_graph = np.array([[head == tail for _, head in edges] for tail, _ in edges], np.bool_)
    earlier = np.tri(slots, k=-1, dtype=np.bool_)
    started = [t > waiting.get(tail, 0) for t in range(1, slots + 1) for tail, _ in edges]
    u = np.array(started, np.bool_)[:, None]
    a = np.array([tail == source for tail, _ in edges] * slots, np.bool_)[:, None]
    f = field.random(rng, (size, size)) * np.kron(earlier, line_graph.reshape(len(edges), -1))
    m = field.random(rng, (size, n))
    system = field.subtract(np.eye(size, dtype=field.dtype), u * f)
    return field.matmul(field.invert(system), u * a * m).reshape(slots, len(edges), n)


def _check(q: int = 2, **counts: int) -> None:
    if q < 2:
        raise InputError(f"a field has at least 2 elements, not {q}")
    for name, count in counts.items():
        if count < 0:
            raise InputError(f"{name} cannot be negative, and is {count}")
