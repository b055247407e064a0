"""Random generators that depend on the run's seed and on a name, and on nothing else."""

import hashlib

import numpy as np

__all__ = ["generator"]


def generator(seed: int, *names: str | int) -> np.random.Generator:
    """The generator of one node, link or purpose.

    PCG64 is not linear over GF(2); a generator that is would cap the rank a decoder can reach.

    >>> bool(generator(1, "link", "A", "B").random() == generator(1, "link", "A", "B").random())
    True
    """
    return np.random.Generator(np.random.PCG64(int.from_bytes(own_seed(seed, *names))))


def own_seed(seed: int, *names: str | int) -> bytes:
    return hashlib.sha256(ascii((seed, *names)).encode()).digest()[:16]
