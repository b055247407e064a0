"""What the scenario does to the swarm in each slot: arrivals, faults, and the physical links."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Container
from typing import Any

import msgspec
from msgspec.structs import replace

from peer.attack import Polluter
from peer.schemes.checks import needs_hashes
from subspan.errors import InputError
from subspan.network import shared_rates
from subspan.protocol.settings import Attacker, Fault
from subspan.scenario.network import Resolved, resolve_attacker, resolve_fault
from testbed.engine.orders import Send, State
from testbed.scenario.faults import PROCESS_FAULTS, Schedule, check_fault

PHYSICAL = 1_000_000  # the limits that physical links put on overlay links are numbered from here


class Conditions:
    def __init__(self, network: Resolved, has_processes: bool, log: Callable[..., None]) -> None:
        topology, scenario = network.topology, network.scenario
        self._network = network
        self._has_processes = has_processes
        self._log = log
        self.slot = 0
        self.attackers = {each.node: each for each in scenario.attacker}
        peers = [name for name in topology.nodes if name != topology.source]
        self.schedule = Schedule(scenario.seed, peers)
        self.states: dict[str, State] = {}  # of the nodes that are not up
        self.applied: set[int] = set()
        self._in_force: set[int] = set()
        self._new_attackers: list[Attacker] = []
        self._told: dict[int, Fault] = {}
        self._limit_numbers: dict[tuple[str, str], int] = {}
        for fault in scenario.fault:
            self._add(fault)

    def inject(self, fault: Fault) -> int:
        """Add a fault to a running swarm, from the next slot at the earliest."""
        start = max(fault.start, self.slot + 1)
        check_fault(fault := replace(fault, start=start))
        return self._add(resolve_fault(fault, self._network.topology))

    def clear(self, number: int) -> None:
        if not 0 <= number < len(self.schedule.faults):
            raise InputError(f"there is no fault number {number}")
        fault, end = self.schedule.faults[number], self.slot + 1
        if fault.kind in PROCESS_FAULTS and number in self.applied:
            raise InputError(f"a {fault.kind} fault cannot be undone")
        if fault.end is None or fault.end > end:
            self.schedule.replace(number, replace(fault, end=end), end)

    def turn_attacker(self, attacker: Attacker) -> None:
        scenario = self._network.scenario
        Polluter.check(attacker)
        if needs_hashes(replace(scenario, attacker=[attacker])) and not needs_hashes(scenario):
            raise InputError(
                "this run has no hashes to test its pieces by: they are made only if the scenario "
                "has a polluter, which may have a late `start`"
            )
        attacker = resolve_attacker(attacker, self._network.topology, scenario.topology.receivers)
        if attacker.node in self.states:
            raise InputError(f"{attacker.node!r} is not up, so it cannot turn attacker")
        self.attackers[attacker.node] = attacker
        self._new_attackers.append(attacker)
        self._log("attack", attacker.node)

    def next_change(self, slot: int) -> float:
        wave = self._network.scenario.topology.wave_slots
        arriving = slot < (len(self._network.waves) - 1) * wave
        soon = slot + 1 if self._new_attackers or arriving or not slot else math.inf
        return min(soon, self.schedule.next_change(slot))

    def advance(self, slot: int, links: Collection[tuple[str, str]]) -> tuple[Send, list[Fault]]:
        """The workers' orders for a slot, and the faults that begin in it."""
        self.slot = slot
        begun = self._log_changes(slot) if slot else []
        states = self._states(slot)
        changes: dict[str, State] = {
            name: states.get(name, "up")
            for name in sorted(states.keys() | self.states.keys())
            if states.get(name) != self.states.get(name)
        }
        for name, state in changes.items():
            if slot and self.states.get(name) != "absent":
                self._log({"up": "recover", "frozen": "freeze"}.get(state, "crash"), name)
        self._agree_on_victims(links, {*states, *self.states})
        faults = self.schedule.link_faults() | self._physical_limits(links)
        order = Send(slot, changes, None if faults == self._told else faults, self._new_attackers)
        self.states, self._told, self._new_attackers = states, faults, []
        return order, begun

    def _agree_on_victims(self, links: Collection[tuple[str, str]], away: Container[str]) -> None:
        """A group that blames picks the parent that most of it has in common."""
        groups: dict[str, set[str]] = defaultdict(set)
        for name, each in self.attackers.items():
            if each.group and each.report == "blame" and each.blames is None and name not in away:
                groups[each.group].add(name)
        trusted = {self._network.topology.source, *self._network.scenario.topology.receivers}
        for members in (members for members in groups.values() if len(members) > 1):
            children: dict[str, list[str]] = defaultdict(list)
            for parent, child in sorted(link for link in links if link[1] in members):
                if parent not in self.attackers and parent not in trusted:
                    children[parent].append(child)
            victim = max(children, key=lambda parent: len(children[parent]), default=None)
            for name in children[victim] if victim and len(children[victim]) > 1 else ():
                self.attackers[name] = replace(self.attackers[name], blames=[victim])
                self._new_attackers.append(self.attackers[name])

    def _add(self, fault: Fault) -> int:
        if fault.kind in PROCESS_FAULTS and not self._has_processes:
            raise InputError(f"a {fault.kind} fault needs real processes: use --transport http")
        return self.schedule.add(fault)

    def _states(self, slot: int) -> dict[str, State]:
        states: dict[str, State] = {}
        if slot:
            states |= dict.fromkeys(self.schedule.nodes("freeze", slot), "frozen")
            states |= dict.fromkeys(self.schedule.nodes("crash", slot), "crashed")
        for index, wave in enumerate(self._network.waves):
            if slot < index * self._network.scenario.topology.wave_slots:
                states |= dict.fromkeys(wave, "absent")
        return states

    def _log_changes(self, slot: int) -> list[Fault]:
        faults = self.schedule.faults
        in_force = {number for number, fault in enumerate(faults) if fault.active(slot)}
        for number in sorted(in_force ^ self._in_force):
            fault = faults[number]
            nodes = fault.link or fault.nodes or ([fault.node] if fault.node else [])
            kind = "fault" if number in in_force else "fault ends"
            self._log(kind, *nodes, number=number, fault=describe_fault(fault))
        begun = [faults[number] for number in sorted(in_force - self._in_force)]
        self._in_force = in_force
        self.applied |= in_force
        return begun

    def _physical_limits(self, links: Container[tuple[str, str]]) -> dict[int, Fault]:
        numbers = self._limit_numbers
        return {
            numbers.setdefault(link, PHYSICAL + len(numbers)): Fault("limit", link=link, rate=rate)
            for link, rate in sorted(shared_rates(self._network.physical, links).items())
        }


def describe_fault(fault: Fault) -> dict[str, Any]:
    return {key: value for key, value in msgspec.to_builtins(fault).items() if value is not None}
