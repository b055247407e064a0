import pytest

from benchmarks import attack_cases as cases
from benchmarks.attackers import distant, innocent, single, ten


@pytest.mark.parametrize("information", [1, 2])
@pytest.mark.parametrize(("graph", "attacks"), [("paper:seven", 42), ("paper:line", 8)])
@pytest.mark.sampled(1)
def test_any_single_attack_leaves_at_most_two_suspects(graph, attacks, information):
    every = list(cases.every_single_attack(graph))
    assert len(every) == attacks
    for seed, attacker in enumerate(every):
        keys = {"defence__information": information, "defence__respond": "report"}
        (suspects,) = cases.play(graph, seed, [attacker], **keys).attack.suspects
        assert attacker["node"] in suspects and len(suspects) <= 2, attacker


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.sampled(2)
def test_a_random_single_attacker_is_among_at_most_two(seed):
    assert single(seed)[0]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.sampled(1)
def test_distant_attackers_are_all_found_and_counted(seed):
    assert distant(seed)


def test_an_attacker_far_down_another_ones_shadow_is_found():
    attackers = [{"node": "1", "report": "truth"}, {"node": "5", "report": "truth"}]
    keys = {"defence__respond": "report"}
    by_subsets = cases.play("line:9", 1, attackers, defence__method="subset", **keys)
    by_splitting = cases.play("line:9", 1, attackers, defence__method="split", **keys)
    assert by_subsets.attack.suspects == [["1", "2"], ["5", "6"]]
    assert by_splitting.attack.suspects == [["1", "2"]]
    assert "5" in by_splitting.attack.undecided


def test_many_dimensions_do_not_merge_the_shadows():
    attackers = [{"node": "1", "dimensions": 30}, {"node": "5", "report": "truth", "start": 40}]
    keys = {"content__packets": 64, "content__size": 2**15, "defence__respond": "report"}
    assert cases.play("line:8", 1, attackers, **keys).attack.suspects == [["1", "2"], ["5", "6"]]


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.sampled(4)
def test_with_no_attacker_an_audit_accuses_nobody(seed):
    assert innocent(seed)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_ten_attackers_keep_nobody_from_the_file(seed):
    whole, fair, right, slowdown, evicted, _ = ten(seed)
    assert whole and fair and right
    assert slowdown <= 2 and evicted >= 5
