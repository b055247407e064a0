"""How well attackers are located, and what repair costs: python -m benchmarks.attackers"""

import sys
from concurrent.futures import ProcessPoolExecutor
from statistics import median

from benchmarks import attack_cases as cases


def single(seed):
    node, result = cases.random_single_attack(seed)
    suspects = result.attack.suspects
    return len(suspects) == 1 and node in suspects[0] and len(suspects[0]) <= 2, suspects == [
        [node]
    ]


def distant(seed):
    attack = cases.distant_attackers(seed).attack
    held = [len(set(suspects) & set(attack.attackers)) for suspects in attack.suspects]
    return held == [1] * len(attack.attackers) and not attack.missed


def innocent(seed):
    result = cases.no_attacker(seed)
    return result.ok and result.attack.rounds == 1 and not result.attack.suspects


def ten(seed):
    attacked, calm = cases.ten_attackers(seed)
    delivery, attack = attacked.delivery, attacked.attack
    return (
        delivery.complete == delivery.honest == 89,
        not any("evicted" in failure for failure in attacked.failed),
        attacked.ok,
        delivery.slots / calm.delivery.slots,
        len(attack.evicted),
        len(attack.missed),
    )


def tally(what, passed):
    failed = [seed for seed, ok in enumerate(passed) if not ok]
    print(f"{what}: {len(passed) - len(failed)} of {len(passed)}", failed or "", flush=True)
    return not failed


def main():
    with ProcessPoolExecutor() as pool:
        located, alone = zip(*pool.map(single, range(1000), chunksize=10), strict=True)
        met = [tally("one attacker is among at most two suspects", located)]
        print(f"  and is the only suspect: {sum(alone)}")
        counted = list(pool.map(distant, range(300), chunksize=10))
        met.append(tally("attackers more than two hops apart are all found and counted", counted))
        calm = list(pool.map(innocent, range(1000), chunksize=10))
        met.append(tally("an audit with no attacker accuses nobody", calm))
        whole, fair, right, ratios, evicted, missed = zip(*pool.map(ten, range(100)), strict=True)
    met.append(tally("ten attackers: all 89 honest peers get the file", whole))
    met.append(tally("ten attackers: no honest peer is evicted", fair))
    met.append(tally("ten attackers: every set of suspects holds one", right))
    print(f"  slots over the unattacked run's: median {median(ratios):.2f}, most {max(ratios):.2f}")
    print(f"  of 1,000 attackers, {sum(evicted)} evicted and {sum(missed)} polluted unnamed")
    return 0 if all(met) and median(ratios) <= 2 else 1


if __name__ == "__main__":
    sys.exit(main())
