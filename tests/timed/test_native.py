"""The TCP model in C against the one in Python, to the last bit."""

from random import Random

import pytest

from testbed.engine.network.tcp.connections import Connections
from testbed.engine.orders import Queued

native = pytest.importorskip("testbed.engine.network.tcp._native")
HOSTS = "abcd"


def history(kind, seed):
    """All that a model says of seeded traffic, with full queues, loss, idle spells and redials."""
    draw = Random(seed)
    loss, jitter = draw.choice([0, 0, 0.01, 0.2]), draw.choice([0, 0.01])
    rates = [8 / draw.choice([1e6, 2e7, 1e9]) for _ in range(8)]
    latency = {(u, v): draw.uniform(0.001, 0.1) for u in HOSTS for v in HOSTS}

    def lay(sender, receiver):
        up, down = HOSTS.index(sender), 4 + HOSTS.index(receiver)
        steps = (None,) if seed % 7 == 0 else ((up, rates[up]), None, (down, rates[down]))
        return steps, latency[sender, receiver], jitter, loss

    model = kind(lay, Random(seed).random, draw.choice([0.005, 0.1]), seed % 2 == 1, 3000, 40)
    said, now = [], 0.0
    for number in range(150):
        sizes = draw.choices([0, 60, 1448, 30_000, 400_000], [1, 20, 10, 20, 2], k=number % 4)
        frames = [Queued(number, *draw.sample(HOSTS, 2), size, size > 60) for size in sizes]
        said.append(model.write(now, frames))
        now += draw.choice([0.001, 0.02, 0.02, 0.3, 3])
        said += model.advance(now), model.next_time()
    return [*said, model.traffic()]


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.sampled(12)
def test_both_models_say_the_same(seed):
    expected = history(Connections, seed)
    assert any(arrivals for arrivals, _ in expected[1:-1:3])
    assert history(native.Connections, seed) == expected


def refuse(*_):
    raise KeyError("no such host")


@pytest.mark.parametrize(
    ("lay", "frame", "error"),
    [
        (refuse, Queued(1, "a", "b", 9, True), KeyError),
        (lambda *_: 3, Queued(1, "a", "b", 9, True), TypeError),
        (lambda *_: (((-1, 1.0),), 1, 0, 0), Queued(1, "a", "b", 9, True), ValueError),
        (lambda *_: ((None,), 1, 0, 0), Queued(1, "a", "b", -9, True), ValueError),
        (lambda *_: ((None,), 1, 0, 0), "no frame", AttributeError),
        (lambda *_: ((None,), 1, 0, 0.5), Queued(1, "a", "b", 9, True), KeyError),  # by `random`
    ],
)
def test_an_error_comes_through_and_ends_the_model(lay, frame, error):
    model = native.Connections(lay, refuse, 0.1, False, 100, 4)
    with pytest.raises(error):
        model.write(0.0, [frame])
    with pytest.raises(RuntimeError, match="failed"):
        model.advance(1.0)
