"""Where a link's weights come from."""

from subspan.coding.arithmetic import Source
from subspan.coding.field import Field
from subspan.coding.native import NativeArithmetic
from subspan.seeds import generator, own_seed


def weight_stream(field: Field, seed: int, *names: str | int) -> Source:
    """It gives the packets that `generator(seed, *names)` would, but serves only `draw_each`."""
    arithmetic = field._arithmetic
    if field._fills_dtype and isinstance(arithmetic, NativeArithmetic):
        return arithmetic.stream(own_seed(seed, *names))
    return generator(seed, *names)
