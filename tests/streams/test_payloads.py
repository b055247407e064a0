"""A run without payloads is the same run, and hashes stop forged pieces."""

import numpy as np
import pytest
from msgspec.structs import replace

from peer.attack import Polluter
from subspan.coding import describe, get_field
from subspan.coding.piece_hash import is_genuine
from subspan.errors import InputError
from subspan.protocol.settings import Attacker
from tests.support import play

NETWORK = {"latency": "5 ms", "upload": "50 Mbit", "loss": 0.01}
CASES = {
    "stream": {"content__messages": 2, "content__publishers": "random", "content__interval": 20},
    "polluter": {"attacker": {"node": "3", "dimensions": 3}, "content__field": 256},
    "short last generation": {"content__packet_size": 1500, "content__scheme": "pieces"},
    "signed": {"attacker": {"node": "3"}, "defence__signed": True},
    "hashed": {"attacker": {"node": "3"}, "content__scheme": "source"},
    "binary": {"content__field": 2, "fault": {"kind": "corrupt", "rate": 0.1}},
}


@pytest.mark.parametrize("keys", CASES.values(), ids=CASES)
@pytest.mark.sampled(3)
def test_times_bytes_and_verdicts_are_those_of_the_full_run(keys):
    keys = keys | {"network": NETWORK, "content__size": 40_000, "content__packets": 16}
    full, light = (play("regular:8,3", testbed__payloads=p, **keys).result for p in (True, False))
    assert full.ok and full.digest != light.digest
    for result in full, light:
        result.delivery.sha256, result.attack.evidence_bytes = "", 0
        result.attack.findings = [each.suspects for each in result.attack.findings]
    for part in ("network", "delivery", "inference", "attack", "bottlenecks", "checks"):
        assert getattr(light, part) == getattr(full, part)


def test_a_polluter_s_errors_begin_alike_with_and_without_payloads():
    full = describe(bytes(4000), field=256, packets=4)
    spoilt = [
        Polluter(Attacker("1", dimensions=3), manifest, 1).pollute(bytes(manifest.width), 0)
        for manifest in (full, replace(full, carried=128))
    ]
    assert any(spoilt[1]) and spoilt[0][: 4 + 128] == spoilt[1]


def test_corruption_of_any_byte_needs_the_payloads():
    fault = {"kind": "corrupt", "rate": 0.1, "undetected": True}
    with pytest.raises(InputError, match=r"testbed\.payloads = true"):
        play("line:3", testbed__payloads=False, fault=fault)


@pytest.mark.parametrize("order", [2, 256, 65536])
def test_a_hash_passes_any_combination_and_no_changed_symbol(order):
    rng, field = np.random.default_rng(order), get_field(order)
    data = rng.bytes(4 * 38)
    manifest = describe(data, field=order, packets=4, packet_size=38, hashed=True)
    packet = field.from_wire(manifest.encoder(data).draw(rng), manifest.width)
    assert is_genuine(field, packet, manifest.piece_hashes[0])
    for place in range(manifest.width):
        forged = packet.copy()
        forged[0, place] ^= 1
        assert not is_genuine(field, forged, manifest.piece_hashes[0])


@pytest.mark.parametrize("scheme", ["pieces", "source"])
def test_a_forged_piece_is_rejected_at_its_first_hop(scheme):
    outcome = play("regular:8,3", content__scheme=scheme, attacker={"node": "3"})
    attack = outcome.result.attack
    assert outcome.result.ok and attack.rejected and attack.reach == 0 and not attack.missed
    assert {sender for each in outcome.records.values() for sender in each.rejected} == {"3"}


def test_a_run_without_hashes_refuses_a_polluter_from_outside():
    with pytest.raises(InputError, match="no hashes"):
        play("line:3", content__scheme="pieces", on_slot=lambda live: live.attack(node="1"))
