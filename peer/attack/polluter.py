"""An attacker. That of the paper's section V adds vectors of a subspace of its own to its packets.

It works on packets that the scheme has chosen already, so it can withhold or waste in any scheme.
"""

from collections.abc import Sequence

from msgspec.structs import replace

from peer.attack.accomplices import Accomplice
from peer.attack.behaviours import find_behaviour
from peer.attack.context import LieContext
from peer.evidence import LinkPackets
from subspan.coding import Manifest, Symbols, get_field
from subspan.errors import InputError
from subspan.plugins.registry import check_options
from subspan.protocol.evidence import Account, Challenge, EvidenceQuery, sketch
from subspan.protocol.settings import Attacker
from subspan.protocol.signing import swarm_id
from subspan.seeds import generator


class Polluter:
    def __init__(self, settings: Attacker, manifest: Manifest, seed: int) -> None:
        self.check(settings)
        self._settings = settings
        self._manifest = manifest
        self._seed = seed
        self._field = get_field(manifest.field)
        self._rng = generator(seed, "pollute", settings.node)
        behaviour = find_behaviour(settings.report)
        self._behaviour = behaviour(
            settings, self._field, generator(seed, "behaviour", settings.node)
        )
        self._latest: tuple[int, Symbols] | None = None
        self._first: dict[str, tuple[bytes, int]] = {}  # by child, the packet that it repeats
        self.pollutes = settings.does == "pollute"

    @staticmethod
    def check(settings: Attacker) -> None:
        check_options("attacker", settings.options, [find_behaviour(settings.report)])
        if settings.blames is not None and settings.report != "blame":
            raise InputError('attacker.blames needs report = "blame"')

    def targets(self, child: str, slot: int) -> bool:
        corrupts = self._settings.corrupts
        allowed = slot >= self._settings.start and (corrupts is None or child in corrupts)
        return allowed and bool(self._behaviour.pollutes(child, slot))

    def in_place_of(self, child: str, data: bytes, generation: int) -> tuple[bytes, int] | None:
        """The data and the generation that one which does not pollute sends, if any."""
        if self._settings.does == "waste":  # a duplicate is valid and useless in every scheme
            return self._first.setdefault(child, (data, generation))
        return None

    def pollute(self, data: bytes, generation: int) -> bytes:
        field, errors = self._field, self._errors(generation)
        while not (mix := field.random(self._rng, (1, len(errors)))).any():
            pass
        packet = field.from_wire(data, self._manifest.width)
        spoilt = self._behaviour.spoil(packet, field.matmul(mix, errors))
        return spoilt.astype(field.dtype, copy=False).tobytes()

    def mark(self, slot: int, stamp: int, checked: bool) -> tuple[int, int]:
        """It vouches for a bad packet only where its neighbours would take no other."""
        slot, stamp = self._behaviour.mark(slot, max(stamp, 1))
        return int(slot), 0 if checked else int(stamp)

    def claims_restart(self, slot: int) -> bool:
        return self._behaviour.claims_restart and slot >= self._settings.start

    def raises_false_alarm(self, slot: int) -> bool:
        return bool(self._behaviour.raises_false_alarms) and slot >= self._settings.start

    def account(
        self, account: Account, challenge: Challenge, accomplices: Sequence[Accomplice], slot: int
    ) -> Account:
        if slot < self._settings.start:
            return account
        bad = challenge.packet
        account = self._behaviour.account(account, bad)
        if bad is None or not bad.stamp or not accomplices:
            return account
        friend = accomplices[int(self._rng.integers(len(accomplices)))]
        cover = friend.cover(swarm_id(self._manifest), bad)
        return replace(account, packets=[*account.packets, cover])

    def report(
        self, links: dict[str, LinkPackets], query: EvidenceQuery, parents: list[str], slot: int
    ) -> dict[str, LinkPackets]:
        settings, field = self._settings, self._field
        if slot < settings.start:
            return links
        errors = self._errors(query.generation)
        errors = sketch(field, self._manifest.packets, errors, query.seed, query.symbols)
        rng = generator(self._seed, "lie", settings.node, query.seed)
        return self._behaviour.report(
            LieContext(settings, field, links, errors, parents, slot, rng)
        )

    def _errors(self, generation: int) -> Symbols:
        if self._latest is None or self._latest[0] != generation:
            settings, packets = self._settings, self._manifest.packets
            owner = (settings.node,) if settings.group is None else ("group", settings.group)
            rng = generator(self._seed, "errors", *owner, generation)
            # Drawn in full, so that a run without payloads has the same first symbols.
            errors = self._field.random(rng, (settings.dimensions, self._manifest.full_width))
            errors = errors[:, : self._manifest.width].copy()
            if settings.pollutes == "payload":
                errors[:, :packets] = 0
            elif settings.pollutes == "vector":
                errors[:, packets:] = 0
            self._latest = generation, errors
        return self._latest[1]
