"""Trying the nodes in stages saves work, and changes no answer."""

import pytest

from controller.inference import contenders, infer
from controller.inference.sieve import PrefixSieve
from tests.inference.swarms import observed

SMALL = {"content__packets": 32, "content__packet_size": 64, "content__size": 2048}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"content__field": 16},
        {"protocol__wait": "none"},
        {"fault": [{"kind": "loss", "rate": 0.1}]},
        {"attacker": [{"node": "4", "start": 6}]},
    ],
    ids=str,
)
def test_stages_change_no_answer(keys, monkeypatch):
    trace, _ = observed("overlay:60", **SMALL, **keys)
    at_once = infer(trace, "views")
    monkeypatch.setattr(contenders, "_PAIRS_IN_A_STAGE", 1)
    assert infer(trace, "views") == at_once


def test_stages_spare_a_link_most_holders_of_its_first_packet(monkeypatch):
    trace, _ = observed("overlay:200", **SMALL)
    passed, holders = [], PrefixSieve.holders

    def counted(*arguments):
        passed.append((pairs := holders(*arguments)).shape[1])
        return pairs

    monkeypatch.setattr(PrefixSieve, "holders", counted)
    infer(trace, "views")
    at_once = sum(passed)
    passed.clear()
    monkeypatch.setattr(contenders, "_PAIRS_IN_A_STAGE", 1)
    infer(trace, "views")
    assert sum(passed) < at_once / 2
