import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from controller.inference import Trace
from subspan.coding import Subspace, get_field
from subspan.history import Arrivals, History, ViewQuery, expand, summarise, view
from subspan.seeds import generator

FIELD = get_field(7)
AXES = np.eye(3, dtype=FIELD.dtype)


@pytest.mark.parametrize("q", [2, 7, 256, 65536, 2**31 - 1])
def test_a_history_keeps_every_past_subspace_in_half_a_square(q):
    field, n = get_field(q), 6
    vectors = field.random(generator(1, q), (14, n))
    vectors[0], vectors[1, 0], vectors[3] = 0, 0, vectors[2]
    arrivals = Arrivals(list(range(1, 15)), list(range(3, 17)), vectors)
    wire = msgspec.msgpack.encode(summarise(field, n, {4: arrivals}, since=2, forgot=[(5, 1)]))
    history = msgspec.msgpack.decode(wire, type=History)
    (port,) = history.ports
    again = expand(field, n, port)
    assert (port.port, history.since, history.forgot) == (4, 2, ((5, 1),))
    assert (again.sent, again.arrived) == (arrivals.sent, arrivals.arrived)
    for count in range(15):
        assert Subspace(field, n, again.vectors[:count]) == Subspace(field, n, vectors[:count])
    assert len(port.rows) == n * (n - 1) // 2 * field.itemsize


@pytest.mark.parametrize(
    "damage",
    [
        {"rows": b"\0"},
        {"rows": b"\7\0\0"},
        {"raised": b""},
        {"pivots": (0, 0, 1)},
        {"pivots": (0, 1, 3)},
        {"pivots": (0, 1)},
        {"arrived": (1,)},
        {"sent": (3, 2, 1)},
    ],
)
def test_a_history_that_does_not_decode_makes_its_node_missing(damage):
    good = summarise(FIELD, 3, {0: Arrivals([1, 2, 3], [1, 2, 3], AXES)})
    histories = {
        "A": good,
        "damaged": History((replace(good.ports[0], **damage),)),
        "doubled": History(good.ports * 2),
        "restarted": replace(good, since=1),
    }
    trace = Trace.from_histories(7, 3, "S", histories)
    assert trace.missing == {"damaged", "doubled", "restarted"}
    assert set(trace.histories) == {"A", "restarted"}


def test_a_view_says_when_the_node_is_steady_and_which_links_delivered():
    ports = {
        1: Arrivals([2, 6], [2, 6], AXES[[0, 2]]),
        5: Arrivals([3], [4], AXES[[1]]),
        8: Arrivals([5, 5], [5, 5], AXES[[0, 0]]),
    }
    views = [view(FIELD, 3, ports, ViewQuery(slot, (1, 8, 9))) for slot in range(7)]
    assert [each.steady for each in views] == [False] * 4 + [True, True, False]
    assert (views[0].window, views[0].complete) == ((4, 5), 6)
    assert [(each.port, each.feeds, each.active) for each in views[0].summaries] == [
        (1, True, ((2, 2), (6, 6))),
        (5, True, ((3, 3),)),
        (8, False, ((5, 5),)),
    ]
    assert Subspace.from_bytes(FIELD, 3, views[4].subspace) == Subspace(FIELD, 3, AXES[:2])
    assert (views[4].gained, views[4].fresh, views[6].fresh) == (1, 0, 1)
    assert [(each.port, each.delivered) for each in views[4].ports] == [(1, 0), (8, 1)]


def test_a_node_that_has_heard_nothing_has_an_empty_view():
    answer = view(FIELD, 3, {0: Arrivals([], [], AXES[:0])}, ViewQuery(4, (0,)))
    assert (answer.steady, answer.window, answer.ports) == (False, None, ())
    assert Subspace.from_bytes(FIELD, 3, answer.subspace).dim == 0
