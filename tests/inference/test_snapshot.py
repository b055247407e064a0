from controller.inference.odds import Odds, Rival
from controller.inference.snapshot import Snapshot
from subspan.coding import Subspace, get_field


def test_a_node_is_never_its_own_sender():
    """A receiver always holds what a link brought it, and often less besides than the sender."""
    field = get_field(65536)
    carried = Subspace(field, 3, [[1, 0, 0]])
    spaces = {"receiver": carried, "sender": Subspace(field, 3, [[1, 0, 0], [0, 1, 0]])}
    snapshot = Snapshot(field, 3, spaces, [], Odds(field.order, 3, 1e-3))
    rivals = [Rival(1, 1, "receiver"), Rival(2, 2, "sender")]
    assert snapshot.least("receiver", carried, rivals, 1).names == ["sender"]
    full = Snapshot(field, 3, {}, ["receiver", "source"], Odds(field.order, 3, 1e-3))
    assert full.least("receiver", carried, [], 1).names == ["source"]
