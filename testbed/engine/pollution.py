"""The truth about who kept a polluted packet, even a peer that never found out.

A buffer that is lost or left unfinished leaves a few random vectors, which are tested against the
file after the run. One that was finished or purged has told the peer itself.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from peer.collector import Collector
from subspan.coding import Manifest, Subspace, Symbols, get_field
from subspan.protocol.evidence import repeats, sketch
from subspan.seeds import generator
from testbed.engine.orders import PeerRecord, Sample
from testbed.engine.store import read_generation


def sample_buffer(collector: Collector) -> list[Sample]:
    samples = []
    for generation, buffer in collector.buffers.items():
        if buffer.rank:
            count = repeats(collector.field.order)
            rows = buffer.space.sample(generator(0, "sample"), count)
            samples.append(Sample(generation, _shortened(collector.manifest, rows).tobytes()))
    return samples


def kept_pollution(records: Mapping[str, PeerRecord], manifest: Manifest, file: Path) -> set[str]:
    field = get_field(manifest.field)

    @cache
    def codeword(generation: int) -> Subspace:
        rows = _shortened(
            manifest, manifest.encoder(read_generation(manifest, file, generation)).basis()
        )
        return Subspace(field, rows.shape[1], rows)

    def is_polluted(sample: Sample) -> bool:
        space = codeword(sample.generation)
        return bool(space.residues(field.from_wire(sample.rows, space.width)).any())

    return {
        name
        for name, record in records.items()
        if record.purged or any(map(is_polluted, record.samples))
    }


def _shortened(manifest: Manifest, rows: Symbols) -> Symbols:
    return sketch(get_field(manifest.field), manifest.packets, rows, 0, repeats(manifest.field))
