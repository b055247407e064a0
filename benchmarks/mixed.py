"""Small swarms that mix every feature, against every promise: python -m benchmarks.mixed --help"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass

import msgspec

from benchmarks.mixed_cases import FEATURES, PLUGINS, scenario
from subspan.errors import RunError
from subspan.plugins.loading import find_plugins, loaded
from subspan.scenario.reading import load_scenario
from testbed.runner import Options, execute
from testbed.scenario.setup import prepare


def wrong_links(result, attackers):
    return result.inference.wrong


def honest_evicted(result, attackers):
    return [name for name in result.attack.evicted if name not in attackers]


def without_the_file(result, attackers):
    return [*result.delivery.incomplete, *result.delivery.cut_off]


def beats_its_bound(result, attackers):
    network = result.network
    last = network and network.seconds.max
    return last is not None and last < network.bound_seconds and (last, network.bound_seconds)


def innocent_suspects(result, attackers):
    return [names for names in result.attack.suspects if attackers.isdisjoint(names)]


def false_bottleneck(result, attackers):
    return result.checks.bottleneck == "failed" and result.failed[-1]


PROMISES = {  # each gives what broke it, or something false
    "no link is wrong": wrong_links,
    "no honest peer is evicted": honest_evicted,
    "every honest peer that is up has the file": without_the_file,
    "no run beats its bound": beats_its_bound,
    "every set of suspects has an attacker": innocent_suspects,
    "no bottleneck is false": false_bottleneck,
}
ENDS = "the run comes to a verdict"


@dataclass(frozen=True)
class Score:
    attacked: bool
    broken: dict[str, object]  # by promise
    named: int = 0
    links: int = 0  # none where the scheme leaves nothing to infer from


def judge(seed, without=()):
    with loaded(plugins := find_plugins(PLUGINS)):
        setup = prepare(load_scenario(scenario(seed, without)), plugins)
        attackers = {each.node for each in setup.scenario.attacker}
        try:
            result = execute(setup, Options("memory")).result
        except RunError as error:
            return Score(bool(attackers), {ENDS: str(error)})
    broken = {
        promise: how for promise, test in PROMISES.items() if (how := test(result, attackers))
    }
    links = 0 if result.inference.method == "off" else result.inference.links
    return Score(bool(attackers), broken, result.inference.right, links)


def report(scores):
    broken = Counter(promise for each in scores for promise in each.broken)
    for promise in (*PROMISES, ENDS):
        missed = " MISSED" * bool(broken[promise])
        print(f"{promise}: {len(scores) - broken[promise]} of {len(scores)} runs{missed}")
    for attacked, title in ((False, "without attackers"), (True, "with attackers")):
        runs = [each for each in scores if each.attacked == attacked and each.links]
        named, links = sum(each.named for each in runs), sum(each.links for each in runs)
        share = named / max(1, links)
        print(f"links named {title}: {named} of {links} ({share:.1%}) in {len(runs)} runs")
    return not broken


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mixed")
    parser.add_argument("runs", nargs="?", type=int, default=2000)
    parser.add_argument("first", nargs="?", type=int, default=1, help="the first seed")
    parser.add_argument("--show", type=int, metavar="SEED", help="print its scenario, and stop")
    optional = [name for name in FEATURES if name != "graph"]
    parser.add_argument("--without", action="append", default=[], choices=optional)
    given = parser.parse_args()
    if given.show is not None:
        print("# subspan run FILE --transport memory", *(f"--plugin {each}" for each in PLUGINS))
        print(msgspec.toml.encode(scenario(given.show, given.without)).decode(), end="")
        return 0
    scores = []
    for seed in range(given.first, given.first + given.runs):
        scores.append(judge(seed, given.without))
        for promise, how in scores[-1].broken.items():
            print(f"  seed {seed} breaks '{promise}': {how}", flush=True)
    return 0 if report(scores) else 1


if __name__ == "__main__":
    sys.exit(main())
