from functools import cache

import numpy as np
import pytest

from subspan.coding import Field
from subspan.coding.native import KERNELS

NATIVE = [name for name in KERNELS if name != "numpy"]
needs_kernel = pytest.mark.skipif(not NATIVE, reason="the C kernel is not built")


@cache
def field_on(order, kernel):
    return Field(order, kernel)


@cache
def galois_field(order):
    import galois

    return galois.GF(order)


def galois_product(order, a, b):
    """By galois's multiplication, for a field of characteristic 2."""
    field = galois_field(order)
    terms = np.asarray(field(a.T)[:, :, None] * field(b)[:, None, :])
    return np.bitwise_xor.reduce(terms, axis=0)
