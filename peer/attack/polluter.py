"""An attacker of the paper's section V: it adds vectors of a subspace of its own to its packets."""

from peer.attack.lies import LIES
from peer.attack.story import Story
from peer.testimony import Carried
from subspan.coding import Manifest, Symbols, get_field
from subspan.errors import InputError, suggestion
from subspan.protocol.evidence import EvidenceQuery, sketch
from subspan.protocol.settings import Attacker
from subspan.seeds import generator


class Polluter:
    def __init__(self, settings: Attacker, manifest: Manifest, seed: int) -> None:
        self.check(settings)
        self._settings = settings
        self._manifest = manifest
        self._seed = seed
        self._field = get_field(manifest.field)
        self._rng = generator(seed, "pollute", settings.node)
        self._latest: tuple[int, Symbols] | None = None

    @staticmethod
    def check(settings: Attacker) -> None:
        if settings.report not in LIES:
            hint = suggestion(settings.report, LIES) or f"; choose from {', '.join(LIES)}"
            raise InputError(f"unknown attacker.report {settings.report!r}{hint}")
        if settings.blames is not None and settings.report != "blame":
            raise InputError('attacker.blames needs report = "blame"')

    def targets(self, child: str, slot: int) -> bool:
        corrupts = self._settings.corrupts
        return slot >= self._settings.start and (corrupts is None or child in corrupts)

    def pollute(self, data: bytes, generation: int) -> bytes:
        field, errors = self._field, self._errors(generation)
        while not (mix := field.random(self._rng, (1, len(errors)))).any():
            pass
        packet = field.from_wire(data, self._manifest.width)
        return field.add(packet, field.matmul(mix, errors)).tobytes()

    def testify(
        self, links: dict[str, Carried], query: EvidenceQuery, parents: list[str], slot: int
    ) -> dict[str, Carried]:
        settings, field = self._settings, self._field
        if slot < settings.start:
            return links
        errors = self._errors(query.generation)
        errors = sketch(field, self._manifest.packets, errors, query.seed, query.symbols)
        rng = generator(self._seed, "lie", settings.node, query.seed)
        return LIES[settings.report](Story(settings, field, links, errors, parents, slot, rng))

    def _errors(self, generation: int) -> Symbols:
        if self._latest is None or self._latest[0] != generation:
            settings, packets = self._settings, self._manifest.packets
            rng = generator(self._seed, "errors", settings.node, generation)
            errors = self._field.random(rng, (settings.dimensions, self._manifest.width)).copy()
            if settings.pollutes == "payload":
                errors[:, :packets] = 0
            elif settings.pollutes == "vector":
                errors[:, packets:] = 0
            self._latest = generation, errors
        return self._latest[1]
