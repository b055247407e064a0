"""Signed links, in whole runs and in their stored evidence."""

import pytest
from msgspec.structs import replace

import testbed
from benchmarks import collusion
from controller.attack import locate, read_evidence, write_evidence
from controller.attack.evidence import Proof, sealed
from peer.attack import behaviour_names
from subspan.errors import InputError
from subspan.protocol.evidence import Account
from subspan.protocol.signing import SigningKey
from testbed.engine.keys import authority_secret
from tests.support import ROOT, events, play, subspan

SIGNED = {"defence__signed": True, "content__packets": 16, "content__packet_size": 64}
SIGNED |= {"content__size": 4096}


@pytest.mark.parametrize("report", behaviour_names())
@pytest.mark.parametrize("group", [None, "ring"])
@pytest.mark.sampled(8)
def test_attackers_are_named_alone_whatever_they_say(report, group):
    attackers = [{"node": node, "report": report, "group": group} for node in "24"]
    result = play("line:7", attacker=attackers, **SIGNED).result
    assert result.attack.suspects == [["2"], ["4"]] and sorted(result.attack.evicted) == ["2", "4"]
    assert all(
        each.certain and each.assumes == [] and each.chain for each in result.attack.findings
    )
    assert result.ok and result.delivery.complete == 4


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("check", ["alarm", "always"])
@pytest.mark.sampled(1)
def test_groups_amid_faults_wrong_nobody(seed, check):
    score = collusion.signed(seed, check)
    assert score.fair and score.delivered and score.evicted >= score.polluters - 1
    assert (score.reach == 0) == (check == "always")


@pytest.mark.slow
def test_the_example_names_every_attacker_alone_over_http_as_in_memory():
    on_http = testbed.run(ROOT / "examples/colluders.toml", workers=2)
    assert on_http.attack.suspects == [["2"], ["22"], ["5"], ["8"]] and on_http.ok
    assert (
        on_http.digest == testbed.run(ROOT / "examples/colluders.toml", transport="memory").digest
    )


@pytest.mark.parametrize("transport", ["memory", "http"])
@pytest.mark.sampled(1)
def test_it_works_on_the_free_clock(transport):
    attackers = [{"node": node, "report": "blame", "group": "a"} for node in "13"]
    # Long enough, in real time, for one that its friend has covered to be caught on probation.
    keys = SIGNED | {"protocol__clock": "free", "content__size": 2**13, "transport": transport}
    result = play("line:5", attacker=attackers, **keys).result
    assert result.attack.suspects == [["1"], ["3"]] and result.ok


def test_signing_changes_no_packet_and_damage_accuses_nobody():
    plain = play("overlay:12", **SIGNED | {"defence__signed": False}).result
    assert play("overlay:12", **SIGNED).result.digest == plain.digest
    fault = {"kind": "corrupt", "rate": 0.1, "undetected": True}
    result = play("overlay:12", fault=fault, **SIGNED).result
    assert result.delivery.damaged_packets == result.faults[0].packets > 0
    assert (result.attack.rounds, result.attack.reach) == (0, 0) and result.ok


def test_a_relay_that_crashed_with_the_evidence_is_undecided_and_goes_on_checked():
    crash = {"kind": "crash", "node": "2", "start": 12, "end": 14}
    outcome = play("line:5", attacker={"node": "1", "dimensions": 20}, fault=crash, **SIGNED)
    attack = outcome.result.attack
    assert (attack.suspects, attack.undecided) == ([["1"]], ["2"]) and outcome.result.ok
    assert [event.nodes for event in events(outcome, "probation")] == [["2"]]


def test_with_report_the_proof_comes_from_unrepaired_buffers():
    result = play("line:6", attacker={"node": "2"}, defence__respond="report", **SIGNED).result
    assert (result.attack.suspects, result.attack.evicted) == ([["2"]], []) and result.ok


def test_signed_links_take_no_other_method():
    with pytest.raises(InputError, match="judged by proof"):
        play("line:3", defence__method="split", **SIGNED)


@pytest.fixture(scope="module")
def evidence(tmp_path_factory):
    """Node 1 attacks, and only the far end of the line is in time to raise the alarm."""
    folder = tmp_path_factory.mktemp("signed") / "run"
    slow = [{"kind": "freeze", "node": node, "start": 17, "end": 18} for node in "23"]
    graph = folder.with_name("graph.txt")
    graph.write_text("0 1\n1 2\n2 3\n3 4\n0 4\n")
    keys = SIGNED | {"topology__directed": True, "testbed__report": True, "fault": slow}
    result = play(str(graph), attacker={"node": "1"}, out=folder, **keys).result
    return folder / "attack.msgpack", result


def test_a_proof_is_a_chain_that_can_be_followed_and_verified_alone(evidence):
    path, result = evidence
    (finding,) = testbed.locate(path, authority=result.attack.authority).findings
    assert [finding] == result.attack.findings
    assert [(hop.sender, hop.receiver, hop.stamp) for hop in finding.chain] == [
        ("3", "4", 3),
        ("2", "3", 2),
        ("1", "2", 1),
    ]
    for text in subspan("locate", path).stdout, path.with_name("report.html").read_text():
        assert f"2 shows the bad packet {finding.chain[2].sha256[:8]}, which 1 signed" in text
    with pytest.raises(InputError, match="not on the authority"):
        testbed.locate(path, authority="00" * 32)


def test_any_changed_byte_is_refused(evidence, tmp_path):
    data = evidence[0].read_bytes()
    for place in [*range(0, len(data), len(data) // 150), *range(len(data) - 130, len(data))]:
        altered = bytearray(data)
        altered[place] ^= 1
        (tmp_path / "altered").write_bytes(altered)
        with pytest.raises(InputError):
            testbed.locate(tmp_path / "altered")


def test_evidence_with_its_seal_taken_off_is_refused(evidence, tmp_path):
    write_evidence(replace(read_evidence(evidence[0]), seal=b"", authority=b""), tmp_path / "bare")
    with pytest.raises(InputError, match="altered"):
        testbed.locate(tmp_path / "bare")


def forgeries(proof):
    *trail, last = proof.chain
    yield Proof(trail, proof.account)  # an honest relay, with the attacker's account
    yield Proof(trail, Account([], True))
    yield Proof(trail)
    yield Proof([*trail[:-1], replace(trail[-1], stamp=0)])
    yield Proof([trail[0], last], proof.account)
    yield Proof([replace(last, data=last.data[::-1])], proof.account)
    yield Proof([replace(last, generation=1)], proof.account)
    yield Proof([replace(last, sender=replace(last.sender, name="3"))], proof.account)
    yield Proof(proof.chain, replace(proof.account, complete=False))


def test_not_even_the_controller_can_make_up_a_proof(evidence):
    case = read_evidence(evidence[0])
    (round_,) = [each for each in case.rounds if each.proofs]
    rounds = [replace(round_, proofs=[each]) for each in forgeries(round_.proofs[0])]
    rounds.append(replace(round_, whole_source=round_.whole_source[::-1]))
    for forged in rounds:
        with pytest.raises(InputError, match=r"the proof against|the file's hash"):
            locate(sealed(replace(case, rounds=[forged]), SigningKey(authority_secret(1))))
