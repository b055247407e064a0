import numpy as np
import pytest

from testbed.engine.network.fairness import max_min


@pytest.mark.parametrize("seed", range(40))
def test_every_flow_has_its_demand_or_the_largest_share_of_something_full(seed):
    """That is what max-min fairness means, to within the rounding of whole numbers."""
    rng = np.random.default_rng(seed)
    uses = rng.random((30, 12)) < 0.2
    capacity, demand = rng.integers(10**5, 3 * 10**6, 12), rng.integers(-(10**5), 10**6, 30).clip(0)
    rates = max_min(*np.nonzero(uses), capacity, demand)
    load, largest = rates @ uses, (uses * rates[:, None]).max(axis=0)
    assert (load <= capacity).all() and (rates <= demand).all()
    limited_at = uses & (load > capacity - 100) & (rates[:, None] > largest - 100)
    assert ((rates == demand) | limited_at.any(axis=1)).all() and (rates < demand).any()
