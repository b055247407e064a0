"""The checks on a scored run: `held`, `open` (true as far as it goes) or `failed`."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from controller.bottleneck.findings import DOUBTS, SHARE
from testbed.results.result import Attack, Checks, Inference, Result, Status

Remark = tuple[Status, str]

_TOLERANCE = 0.25  # of a rate
_UNKNOWN_RATES = "since the true rates of some links are not known"


@dataclass(frozen=True)
class Truth:
    """What the checks need that a result does not hold."""

    source: str
    attackers: Collection[str]  # those that never sent a bad packet too
    repairs: bool = True
    concluded: bool = True
    seeks_bottlenecks: bool = True


def remarks(result: Result, truth: Truth) -> dict[str, list[Remark]]:
    """What each check has to say against a run."""
    found = {
        "delivery": list(_delivery(result, truth)),
        "topology": list(_topology(result.inference)),
        "attack": list(_attack(result, truth)),
    }
    if truth.seeks_bottlenecks:
        found["bottleneck"] = list(_bottleneck(result))
    return found


def apply_checks(result: Result, truth: Truth) -> None:
    found = remarks(result, truth)
    result.checks = Checks(**{check: _worst(each) for check, each in found.items()})
    every = [remark for each in found.values() for remark in each]
    result.failed = [why for status, why in every if status == "failed"]
    result.open = [why for status, why in every if status == "open"]
    result.ok = not result.failed


def check_again(result: Result, source: str, attackers: Collection[str]) -> None:
    """For a result stored before there were three outcomes, whose wording tells the rest."""
    said = " ".join(result.failed)
    repairs = "did not get the file" in said or not result.delivery.incomplete
    apply_checks(result, Truth(source, attackers, repairs, "no verdict" not in said, False))


def _worst(remarks: list[Remark]) -> Status:
    statuses = {status for status, _ in remarks}
    return "failed" if "failed" in statuses else "open" if statuses else "held"


def _delivery(result: Result, truth: Truth) -> Iterator[Remark]:
    """A topology has only nodes that the source reaches, so all honest peers that are up count."""
    delivery = result.delivery
    excused = not truth.repairs and _was_poisoned(result.attack, delivery.polluted)
    lacking = len(delivery.cut_off) + (0 if excused else len(delivery.incomplete))
    if lacking and truth.source in (*delivery.down, *delivery.lost):
        yield "failed", f"the source went down with {lacking} peers still in need"
    elif lacking:
        yield "failed", f"{lacking} of {delivery.honest} peers did not get the file"
    if not delivery.honest:
        yield "failed", "no honest peer was up at the end"


def _was_poisoned(attack: Attack, polluted: list[str]) -> bool:
    """Peers that turn an attacker's packets away are not polluted, and may still have no others."""
    return bool(attack.attackers and (polluted or attack.suspects))


def _topology(inference: Inference) -> Iterator[Remark]:
    if inference.wrong:
        yield "failed", f"{inference.wrong} links were inferred wrongly"
    if inference.method == "off":
        yield "open", "no topology was inferred"
    elif inference.ambiguous:
        yield "open", f"{inference.ambiguous} of {inference.links} links were left open"


def _bottleneck(result: Result) -> Iterator[Remark]:
    if (flow := result.flow) is None:
        yield "open", "no bottleneck was looked for"
        return
    for found, true in zip(result.bottlenecks, flow.true, strict=True):
        peers = f"{len(found.behind)} peers"
        could = f"could get {true.least:.3g} packets a {flow.unit}"
        if true.least > (1 + _TOLERANCE) * SHARE * flow.true_source_rate:
            sent = f"the source's {flow.true_source_rate:.3g}"
            yield "failed", f"{peers} said to be behind a bottleneck {could} of {sent}"
        elif true.unknown > _TOLERANCE * true.least:
            yield "open", f"the bottleneck of {peers} cannot be checked, {_UNKNOWN_RATES}"
        elif not (1 - _TOLERANCE) * true.least <= found.rate <= (1 + _TOLERANCE) * true.most:
            yield "open", f"{peers} behind a bottleneck {could}, not {found.rate:.3g}"
        for sender, receiver in true.strays:
            yield "failed", f"no link from {sender} to {receiver} feeds the bottleneck of {peers}"
    if flow.missed:
        yield "open", f"{sum(map(len, flow.missed))} peers are behind bottlenecks not reported"
    if flow.unchecked:
        yield "open", f"the flow to {len(flow.unchecked)} peers cannot be checked, {_UNKNOWN_RATES}"
    if flow.doubt:
        yield "open", f"of bottlenecks, {DOUBTS[flow.doubt]}"


def _attack(result: Result, truth: Truth) -> Iterator[Remark]:
    attack = result.attack
    for suspects in attack.suspects:
        if not any(name in truth.attackers for name in suspects):
            yield "failed", f"no attacker is among the suspects {', '.join(suspects)}"
        elif len(suspects) > 2:
            yield "open", f"one attacker has {len(suspects)} suspects"
    for name in attack.evicted:
        if name not in truth.attackers:
            yield "failed", f"the honest peer {name} was evicted"
    in_view = attack.suspects or set(attack.undecided).intersection(truth.attackers)
    if attack.attackers and attack.rounds and not in_view and result.delivery.polluted:
        yield "failed", "peers are polluted and no attacker was located"
    if not truth.concluded:
        yield "failed", "the controller could reach no verdict without the source"
    if attack.missed:
        yield "open", f"{len(attack.missed)} of {len(attack.attackers)} attackers were missed"
