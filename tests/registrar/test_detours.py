"""The registrar's answer to starved peers, with neighbours that say whatever they like."""

from itertools import pairwise

import pytest
from msgspec.structs import replace

from registrar.config import RegistrarConfig
from registrar.detours import Detours
from registrar.overlay import Overlay
from subspan.protocol.events import EventLog
from subspan.protocol.messages import LogQuery, Supply
from subspan.protocol.settings import Rewiring
from subspan.seeds import generator

NOTHING, ALL = Supply(0, 0, False, False, {}), Supply(1, 8, False, False, {})


def complain(name, supply_of, slots, nodes=12, generations=1):
    """On a line from the source 0, `name` says in every 16th slot that it is starved."""
    events = EventLog()
    overlay = Overlay(Rewiring(), False, generator(1, "test"), events)
    for node in map(str, range(nodes)):
        overlay.add(node)
    for link in pairwise(overlay.names):
        overlay.link(*link)
    overlay.quiet = False
    detours = Detours(overlay, RegistrarConfig("0"), events)

    def ask(names):
        yield []
        return {each: supply_of(each, events.slot) for each in names}

    for events.slot in range(0, slots, 16):
        list(detours.review([name], 8, generations, ask))
    return events.read(LogQuery()).events


def test_a_parent_that_claims_to_have_nothing_is_believed_only_for_so_long():
    events = complain("2", lambda name, _: ALL if name == "0" else NOTHING, 200)
    first = next(each for each in events if each.kind == "avoid")
    assert (first.slot, first.nodes) == (176, ["1", "2"])  # after two hops of 80 slots each


def test_a_peer_that_waits_for_a_message_that_nobody_has_published_gets_no_link():
    assert complain("2", lambda *_: ALL, 400, generations=2)
    assert complain("2", lambda *_: ALL, 400, generations=1) == []


def test_a_peer_that_gains_between_its_complaints_gets_no_link():
    def slowly(name, slot):
        return Supply(0, slot // 32, False, False, {}) if name == "5" else ALL

    assert complain("5", slowly, 250) == []


def test_false_complaints_gain_three_links_at_most():
    def in_fits(name, slot):
        return Supply(0, slot // 64, False, False, {}) if name == "5" else ALL

    events = complain("5", in_fits, 2000, nodes=200)
    links = [each.nodes for each in events if each.kind == "link"]
    assert len(links) == 3 and links[-1] == ["0", "5"]


@pytest.mark.parametrize("state", ["polluted", "blocked"])
def test_a_peer_that_no_link_would_help_gets_none(state):
    stuck = replace(NOTHING, **{state: True})
    assert complain("5", lambda name, _: stuck if name == "5" else ALL, 200) == []


def test_a_parent_that_stays_polluted_is_avoided_after_one_wait():
    events = complain("5", lambda name, _: replace(NOTHING, polluted=name == "4"), 40)
    assert [(each.slot, each.nodes) for each in events if each.kind == "avoid"] == [
        (32, ["4", "5"])
    ]
