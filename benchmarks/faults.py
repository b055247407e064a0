"""Swarms under several faults at once, and with no common clock: python -m benchmarks.faults"""

import sys
from concurrent.futures import ProcessPoolExecutor

import testbed
from benchmarks.attackers import tally

STORM = [
    {"kind": "loss", "rate": 0.2},
    {"kind": "churn", "rate": 0.2, "start": 3, "end": 40},
    {"kind": "partition", "nodes": [str(node) for node in range(60, 100)], "start": 5, "end": 30},
]


def storm(seed, more=(), **options):
    """Every other run's peers leave for good. An audit questions everybody in the middle of it."""
    faults = [STORM[0], STORM[1] | {"slots": 10 * (seed % 2)}, STORM[2], *more]
    settings = {"fault": faults, "content.size": 8192, "content.packet_size": 64}
    settings["defence.audit"] = 20
    options = {"transport": "memory"} | options
    return testbed.run(topology="overlay:100", seed=seed, settings=settings, **options)


def weathered(seed):
    result = storm(seed)
    whole = result.delivery.complete == 99 - len(result.delivery.down)
    return (
        whole,
        result.attack.rounds > 0 and not result.attack.suspects,
        not result.inference.wrong,
    )


def never_a_wrong_file(seed):
    """A copy counts as complete only by the SHA-256 that its peer computed."""
    undetected = bool(seed % 2)
    result = storm(seed, [{"kind": "corrupt", "rate": 0.02, "undetected": undetected, "end": 40}])
    delivery, attack = result.delivery, result.attack
    return delivery.complete, delivery.honest, len(attack.suspects), len(attack.evicted)


def free_clock(seed, **options):
    settings = {"protocol.clock": "free", "content.size": 8192}
    calm = testbed.run(seed=seed, settings=settings, **options)
    attacked = testbed.run(seed=seed, settings=settings | {"attacker.node": "7"}, **options)
    return calm, attacked


def main():
    with ProcessPoolExecutor() as pool:
        whole, fair, right = zip(*pool.map(weathered, range(50)), strict=True)
        corrupted = list(pool.map(never_a_wrong_file, range(20)))
    met = [
        tally("loss, churn and a partition: every honest peer that is up has the file", whole),
        tally("  nobody is accused", fair),
        tally("  no link is inferred wrongly", right),
        tally(
            "bit corruption too: all have the file", [got == all_ for got, all_, *_ in corrupted]
        ),
        tally("  nobody is accused", [not accused for *_, accused, _ in corrupted]),
        tally("  nobody is evicted", [not evicted for *_, evicted in corrupted]),
    ]
    print(f"  honest peers that were up: {sum(honest for _, honest, *_ in corrupted)}")
    calm, attacked = zip(*map(free_clock, range(20)), strict=True)
    shares = [run.inference.right / run.inference.links for run in calm]
    met.append(tally("free clock over HTTP: no wrong link", [run.ok for run in calm]))
    print(f"  links named: least {min(shares):.1%}, mean {sum(shares) / len(shares):.1%}")
    sets = [run.attack.suspects for run in attacked]
    located = [len(found) == 1 and "7" in found[0] and len(found[0]) <= 2 for found in sets]
    met.append(tally("  the attacker is among at most two suspects", located))
    return 0 if all(met) and min(shares) >= 0.95 else 1


if __name__ == "__main__":
    sys.exit(main())
