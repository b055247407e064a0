import pytest

import testbed
from peer.attack import LIES
from tests.support import events, play


@pytest.mark.parametrize("report", LIES)
@pytest.mark.parametrize("information", [1, 2])
@pytest.mark.sampled(4)
def test_an_attacker_is_evicted_whatever_it_says(report, information):
    attacker = {"node": "4", "report": report}
    result = play("zoo:Geant2012", attacker=attacker, defence__information=information).result
    assert result.attack.suspects == [["4"]] and result.attack.evicted == ["4"]
    assert (
        result.delivery.complete
        == result.delivery.peers
        == len(result.inference.reported_bytes) - 1
    )
    assert result.ok


def test_a_pair_loses_its_link_and_the_registrar_supplies_another():
    outcome = play("paper:line", attacker={"node": "B", "corrupts": ["C"]})
    attack = outcome.result.attack
    assert (attack.suspects, attack.evicted, attack.cut) == ([["B", "C"]], [], [["B", "C"]])
    assert events(outcome, "cut")[0].slot == events(outcome, "alarm")[0].slot
    assert [event.nodes[1] for event in events(outcome, "link")] == ["C"]
    assert outcome.result.delivery.complete == 4


def test_peers_keep_the_clean_part_of_their_buffers():
    outcome = play("paper:line", attacker={"node": "B", "dimensions": 3}, content__size=2**13)
    assert events(outcome, "repair")[0].detail["dimensions_dropped"] == 3 * 3  # at C, D and R


def test_an_attack_on_a_later_generation_is_repaired():
    attacker = {"node": "4", "start": 60}
    outcome = play("zoo:Geant2012", attacker=attacker, content__size=2**14, content__packet_size=64)
    assert events(outcome, "alarm")[0].detail["generation"] > 0
    assert outcome.result.ok and outcome.result.attack.evicted == ["4"]


def test_with_report_the_polluted_say_so_and_write_no_file(tmp_path):
    (sent := tmp_path / "talk.bin").write_bytes(bytes(range(256)) * 20)
    keys = {"content__file": sent, "testbed__copies": "all", "defence__respond": "report"}
    result = play("paper:line", attacker={"node": "B"}, out=tmp_path / "run", **keys).result
    assert result.delivery.polluted == ["C", "D", "R"] and not result.attack.cut
    kept = list((tmp_path / "run").rglob("talk.bin*"))
    assert kept == [tmp_path / "run/files/A/talk.bin"] and kept[0].read_bytes() == sent.read_bytes()


@pytest.mark.parametrize("pollutes", ["payload", "vector", "both"])
@pytest.mark.parametrize("coding", ["vectors", "subspace"])
def test_no_link_is_inferred_wrongly_under_attack(pollutes, coding):
    attacker = {"node": "4", "pollutes": pollutes}
    result = play("zoo:Geant2012", attacker=attacker, content__coding=coding).result
    assert result.inference.wrong == 0 and result.inference.right > result.inference.links / 2
    assert result.attack.evicted == ["4"] and result.ok


@pytest.mark.parametrize("field", [2, 7, 256])
def test_repair_works_in_small_fields(field):
    result = play("paper:seven", attacker={"node": "A"}, content__field=field).result
    assert result.attack.evicted == ["A"] and result.delivery.complete == 5 and result.ok


def test_pollution_of_an_empty_file_is_noticed():
    assert play("paper:seven", attacker={"node": "A"}, content__size=0).result.attack.evicted == [
        "A"
    ]


def test_the_stored_evidence_gives_the_same_verdict(tmp_path):
    attackers = [{"node": "3", "report": "blame"}, {"node": "17", "report": "garbage"}]
    outcome = play("overlay:30", attacker=attackers, out=tmp_path)
    verdict = testbed.locate(tmp_path / "attack.msgpack")
    assert verdict == outcome.conclusion.verdict and len(verdict.findings) == 2
    assert all(finding.links and finding.reason for finding in verdict.findings)
    assert verdict.evidence_bytes == outcome.result.attack.evidence_bytes > 0
