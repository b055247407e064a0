"""Coding speed through the public API, side by side with ISA-L, rlnc-simdx, gf-complete and galois.

Each contender codes n payloads into n packets and decodes those, on one thread, set-up included,
and must get the source back. They take turns, and the figures are medians of CPU time.
"""

import sys
import time

import numpy as np

from benchmarks.coding_rivals import Galois, GfComplete, Isal, Missing, RlncSimdx
from peer.buffer import make_recoder
from subspan.coding import Decoder, Encoder, describe, get_field, kernel_name
from subspan.coding.streams import weight_stream
from subspan.seeds import generator

SHAPES = [(32, 32768), (64, 16384), (64, 1400)]
# For each field: its rivals, and the least ratio to the best of them.
CONTESTS = {1 << 8: ([Isal, RlncSimdx, Galois], 1.0), 1 << 16: ([GfComplete], 1.5)}
PEERS_TARGETS = {(1 << 8, 64, 1400): 1.0}
ROUNDS = 41
# galois is a hundred times slower; three rounds place it well enough.
GALOIS_ROUNDS = 3


class Batch:
    name = "Subspan"

    def __init__(self, source):
        self.source = source
        self.field = get_field(1 << 8 * source.itemsize)
        self.rng = generator(1, "benchmark")
        self.start = self.rng.bit_generator.state

    def encode(self):
        return Encoder(self.field, self.source).sample(self.rng, len(self.source))

    def decoder(self):
        n, symbols = self.source.shape
        return Decoder(self.field, n, n + symbols)

    def decode(self, packets):
        decoder = self.decoder()
        decoder.extend(packets)
        return decoder.payloads()

    def is_source(self, decoded):
        # Like the rivals, it gets the same coefficients of full rank in every round.
        self.rng.bit_generator.state = self.start
        return np.array_equal(decoded, self.source)


class AsPeers(Batch):
    """What a peer's collector calls, less the SHA-256 of the generation, which no rival checks.

    A peer codes for all its children at once. On an overlay it most often has three.
    """

    name = "Subspan, as peers call it"
    children = 3

    def __init__(self, source):
        super().__init__(source)
        self.data = source.tobytes()
        shape = {"packets": len(source), "packet_size": source[0].nbytes}
        self.manifest = describe(self.data, field=self.field.order, **shape)
        self.link()

    def link(self):
        self.streams = [weight_stream(self.field, 1, child) for child in range(self.children)]

    def encode(self):
        encoder, packets = self.manifest.encoder(self.data), []
        for left in range(encoder.packets, 0, -self.children):
            packets += encoder.draw_each(self.streams[:left])
        return packets

    def decode(self, packets):
        recoder = make_recoder(self.manifest)
        for packet in packets:
            recoder.absorb(packet)
        return recoder.payload_bytes()

    def is_source(self, decoded):
        self.link()
        return decoded == self.data


class ToOneChild(AsPeers):
    name = "the same, with one child"
    children = 1


def time_round(contender):
    start = time.thread_time()
    packets = contender.encode()
    middle = time.thread_time()
    decoded = contender.decode(packets)
    end = time.thread_time()
    if not contender.is_source(decoded):
        sys.exit(f"{contender.name} did not get the source back")
    return middle - start, end - middle


def speeds(contenders):
    """MB/s of source for each name, encoding and decoding."""
    times = {contender.name: [] for contender in contenders}
    for turn in range(ROUNDS):
        for contender in contenders:
            if turn < GALOIS_ROUNDS or not isinstance(contender, Galois):
                time_round(contender)  # Warms the caches that the previous contender took over.
                times[contender.name].append(time_round(contender))
    megabytes = contenders[0].source.nbytes / 1e6
    return {name: megabytes / np.median(rounds, axis=0) for name, rounds in times.items()}


def contest(order, n, size):
    """Print one table, and say whether the target was met against every rival."""
    field, (kinds, target) = get_field(order), CONTESTS[order]
    source = field.random(generator(1, "source"), (n, size // field.itemsize))
    print(f"\n{field}, {n} x {size} B: MB/s of source, encode / decode")
    rivals = []
    for kind in kinds:
        try:
            rivals.append(kind(source))
        except Missing as reason:
            print(f"  {kind.name:26} not measured: {reason}")
    measured = speeds([AsPeers(source), ToOneChild(source), Batch(source), *rivals])
    for name, (encode, decode) in measured.items():
        print(f"  {name:26} {encode:6.0f} / {decode:.0f}")
    if not rivals:
        return False
    best, met = np.max([measured[rival.name] for rival in rivals], axis=0), True
    peers_target = PEERS_TARGETS.get((order, n, size), 0)
    rows = [
        ("peers", AsPeers, peers_target),
        ("one child", ToOneChild, peers_target),
        ("batches", Batch, target),
    ]
    for label, kind, least in rows:
        encode, decode = ratios = measured[kind.name] / best
        note = f" (target {least}){' MISSED' * bool(ratios.min() < least)}" if least else ""
        print(f"  {f'{label} over the best':26} {encode:6.2f} / {decode:.2f}{note}")
        met &= ratios.min() >= least
    return len(rivals) == len(kinds) and met


def relay_round(manifest, encoder, rng):
    packets = [encoder.draw(rng) for _ in range(encoder.packets)]
    relay = make_recoder(manifest)
    streams = [weight_stream(encoder.field, 1, child) for child in range(AsPeers.children)]
    start = time.thread_time()
    for packet in packets:
        relay.absorb(packet)
    middle = time.thread_time()
    for _ in packets:
        relay.draw_each(streams)
    drawing = (time.thread_time() - middle) / len(streams)
    return np.array([middle - start, drawing]) * 1e6 / len(packets)


def print_relay_costs():
    print("\nA relay: microseconds a packet, absorb (while it fills) / draw (when full)")
    rng = generator(1, "relay")
    for field in map(get_field, CONTESTS):
        for n, size in [(32, 64), (64, 1400), (64, 16384)]:
            data = rng.bytes(n * size)
            manifest = describe(data, field=field.order, packets=n, packet_size=size)
            encoder = manifest.encoder(data)
            rounds = [relay_round(manifest, encoder, rng) for _ in range(ROUNDS)]
            absorb, draw = np.median(rounds, 0)
            print(f"  {f'{field}, {n} x {size} B':26} {absorb:6.1f} / {draw:.1f}")


def main():
    print(f"kernel: {kernel_name()}")
    met = [contest(order, n, size) for order in CONTESTS for n, size in SHAPES]
    print_relay_costs()
    print("\nEvery target was met." if all(met) else "\nA target was missed, or a rival is absent.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
