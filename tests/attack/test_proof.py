"""Each refusal in the verification of a proof, on packets with one thing wrong and all else right.

S is honest and took an error from A; A made it. W is the witness.
"""

import numpy as np
import pytest
from msgspec.structs import replace

from controller.attack import locate, read_evidence, write_evidence
from controller.attack.evidence import FORMAT, Evidence, Proof, Round, sealed
from controller.attack.proof import Verifier
from subspan.coding import Subspace, get_field
from subspan.errors import InputError
from subspan.protocol import signing
from subspan.protocol.evidence import Account, SignedPacket
from subspan.protocol.signing import SigningKey
from subspan.scenario.schema import Content

AUTHORITY = SigningKey(b"authority")
FIELD = get_field(256)


class Swarm:
    def __init__(self, path):
        path.write_bytes(bytes(range(64)))
        self.manifest = Content(field=256, packets=4, packet_size=8).describe(path)
        self.id = signing.swarm_id(self.manifest)
        self.basis = self.manifest.encoder(bytes(range(32))).basis()
        source = Subspace(FIELD, self.manifest.width, self.basis)
        self.verifier = Verifier(self.manifest, AUTHORITY.public, 0, source)

    def data(self, error):
        row = self.basis[0].copy()
        row[-1 - (error or 0)] ^= error is not None
        return row.tobytes()

    def packet(self, name, receiver, stamp, error=0, authority=AUTHORITY, key=None, **changes):
        key = SigningKey(key or name.encode())
        certificate = authority.certify(name, key.public)
        packet = SignedPacket(certificate, receiver, 0, 7, stamp, self.data(error), b"")
        packet = replace(packet, **changes)
        return replace(packet, signature=key.sign(signing.kept_message(self.id, packet)))

    def account(self, about, *packets, complete=True, by=None):
        account = Account(list(packets), complete)
        key = SigningKey((by or about.sender.name).encode())
        return replace(
            account, signature=key.sign(signing.account_message(self.id, about, account))
        )

    def convicts(self, chain, account=None):
        try:
            return self.verifier.finding(Proof(chain, account)).suspects
        except InputError:
            return []

    def case(self, proof, basis):
        round_ = Round(9, 0, self.manifest.width, self.basis.tobytes(), [], {}, [], [], 0)
        round_ = replace(round_, proofs=[proof], whole_source=basis.tobytes())
        case = Evidence(FORMAT, 256, "0", [], "auto", 1, [round_], 1, self.manifest)
        return sealed(replace(case, authority=AUTHORITY.public), AUTHORITY)


@pytest.fixture
def swarm(tmp_path):
    return Swarm(tmp_path / "file")


def test_sound_proofs_convict(swarm):
    relayed, made = swarm.packet("S", "W", 5), swarm.packet("A", "S", 4)
    assert swarm.convicts([relayed, made], swarm.account(made)) == ["A"]
    assert swarm.convicts([relayed, swarm.packet("A", "S", 0)]) == ["A"]


def test_a_key_that_the_authority_did_not_certify_convicts_nobody(swarm):
    assert swarm.convicts([swarm.packet("S", "W", 0)]) == ["S"]
    made_up = swarm.packet("S", "W", 0, authority=SigningKey(b"mine"), key=b"another")
    assert not swarm.convicts([made_up])
    assert not swarm.convicts([made_up])  # nor is the certificate remembered as good


def test_one_peer_s_certificate_does_not_serve_for_another_name_or_key(swarm):
    own = swarm.packet("A", "W", 0).sender
    assert not swarm.convicts([swarm.packet("A", "W", 0, sender=replace(own, name="S"))])
    stolen = replace(swarm.packet("S", "W", 0).sender, key=own.key)
    assert not swarm.convicts([swarm.packet("A", "W", 0, sender=stolen)])


@pytest.mark.parametrize("field", ["stamp", "slot", "data", "receiver", "generation"])
def test_a_packet_that_was_changed_after_signing_convicts_nobody(swarm, field):
    other = {"stamp": 3, "slot": 8, "data": swarm.data(None), "receiver": "X", "generation": 1}
    wanted = swarm.packet("S", "W", 0)
    key = SigningKey(b"S")
    signed = key.sign(signing.kept_message(swarm.id, replace(wanted, **{field: other[field]})))
    assert not swarm.convicts([replace(wanted, signature=signed)])


def test_a_packet_of_another_swarm_convicts_nobody(swarm):
    swarm.id = bytes(32)
    assert not swarm.convicts([swarm.packet("S", "W", 0)])


def test_a_packet_that_is_clean_or_of_another_generation_convicts_nobody(swarm):
    assert not swarm.convicts([swarm.packet("S", "W", 0, error=None)])
    assert not swarm.convicts([swarm.packet("S", "W", 0, generation=1)])


@pytest.mark.parametrize("length", [0, 5, 24])
def test_data_that_is_not_one_packet_is_passed_over(swarm, length):
    odd = swarm.packet("S", "W", 0, data=(swarm.data(0) * 2)[:length])
    assert swarm.verifier.bad_packets("W", [odd]) == []


def test_every_packet_of_a_chain_must_verify(swarm):
    last = swarm.packet("A", "S", 0)
    assert not swarm.convicts([swarm.packet("S", "W", 5, error=None), last])


def test_a_chain_must_be_joined_and_its_stamps_must_fall(swarm):
    relayed = swarm.packet("S", "W", 5)
    for last in (swarm.packet("A", "X", 4), swarm.packet("A", "S", 5), swarm.packet("A", "S", 6)):
        assert swarm.convicts([last], swarm.account(last)) == ["A"]
        assert not swarm.convicts([relayed, last], swarm.account(last))


def test_an_account_must_be_there_complete_the_signer_s_and_about_that_packet(swarm):
    sent = swarm.packet("S", "W", 5)
    assert swarm.convicts([sent], swarm.account(sent)) == ["S"]
    incomplete = swarm.account(sent, complete=False)
    for account in (
        None,
        incomplete,
        replace(incomplete, complete=True),
        swarm.account(sent, by="W"),
        swarm.account(swarm.packet("S", "W", 4)),
    ):
        assert not swarm.convicts([sent], account)


def test_an_account_that_explains_the_error_clears_and_cannot_be_pruned(swarm):
    sent, excuse = swarm.packet("S", "W", 5), swarm.packet("A", "S", 4)
    account = swarm.account(sent, excuse)
    assert not swarm.convicts([sent], account)
    for spoilt in (
        [],
        [replace(excuse, data=swarm.data(1))],
        [replace(excuse, signature=bytes(64))],
        [replace(excuse, sender=replace(excuse.sender, key=bytes(32)))],
        [replace(excuse, sender=replace(excuse.sender, signature=bytes(64)))],
    ):
        assert not swarm.convicts([sent], replace(account, packets=spoilt))


def test_an_error_may_be_explained_by_several_packets_together(swarm):
    both = np.frombuffer(swarm.data(0), np.uint8).copy()
    both[-2] ^= 1
    sent = swarm.packet("S", "W", 5, data=both.tobytes())
    parts = swarm.packet("A", "S", 3, error=0), swarm.packet("B", "S", 4, error=1)
    assert not swarm.convicts([sent], swarm.account(sent, *parts))
    assert swarm.convicts([sent], swarm.account(sent, parts[0])) == ["S"]


@pytest.mark.parametrize(
    "flaw",
    [
        {"stamp": 5},  # else two attackers could explain each other for ever
        {"stamp": 6},
        {"receiver": "X"},
        {"error": 1},
        {"generation": 1},
        {"authority": SigningKey(b"mine")},
    ],
)
def test_an_excuse_with_a_flaw_does_not_clear(swarm, flaw):
    sent = swarm.packet("A", "W", 5)
    excuse = swarm.packet("B", **{"receiver": "A", "stamp": 4} | flaw)
    assert swarm.convicts([sent], swarm.account(sent, excuse)) == ["A"]


def test_the_source_s_packets_must_have_the_file_s_hash(swarm):
    assert locate(swarm.case(Proof([swarm.packet("A", "W", 0)]), swarm.basis)).suspects == [["A"]]
    other = swarm.manifest.encoder(bytes(32)).basis()
    with pytest.raises(InputError, match="the file's hash"):
        locate(swarm.case(Proof([swarm.packet("S", "W", 0, error=None)]), other))


@pytest.mark.parametrize("kept", ["authority", "seal", "proofs"])
def test_any_sign_of_signed_links_calls_for_the_seal(swarm, tmp_path, kept):
    case = swarm.case(Proof([swarm.packet("A", "W", 0)]), swarm.basis)
    bare = replace(
        case,
        authority=case.authority if kept == "authority" else b"",
        seal=case.seal if kept == "seal" else b"",
        rounds=case.rounds if kept == "proofs" else [],
    )
    write_evidence(bare, tmp_path / "bare")
    with pytest.raises(InputError, match="altered"):
        read_evidence(tmp_path / "bare")
