"""One answer for each port from several, whether by generation or by method."""

from collections.abc import Sequence

from msgspec.structs import replace

from controller.inference.answers import Answer, Inference, conclude
from controller.inference.odds import NOBODY, Shortlist


def combine(inferences: Sequence[Inference]) -> Inference:
    """A port has one sender, so it is among the candidates of every generation."""
    if len(inferences) == 1:
        return inferences[0]
    by_port: dict[tuple[str, int | str], list[Answer]] = {}
    for inference in inferences:
        for each in inference.answers:
            by_port.setdefault((each.node, each.port), []).append(each)
    answers = [_intersect(by_port[port]) for port in sorted(by_port)]
    slots = [slot for each in inferences for slot in each.slots]
    return Inference(inferences[0].method, answers, slots)


def widen(answer: Answer, check: Answer) -> Answer:
    """`answer`, widened to whatever `check` does not rule out."""
    if not answer.candidates:
        return answer
    if not check.candidates:
        return conclude(answer, NOBODY, check.method, check.doubt)
    senders = Shortlist(check.candidates, len(check.candidates) + check.more, check.error_bound)
    senders = senders.with_others(answer.candidates)
    senders = senders._replace(size=max(senders.size, len(answer.candidates) + answer.more))
    return conclude(answer, senders, answer.method, check.doubt)


def _intersect(answers: list[Answer]) -> Answer:
    alive: list[tuple[int | float, int | float]] = []
    for first, last in sorted(span for each in answers for span in each.alive):
        if alive and first <= alive[-1][1] + 1:
            alive[-1] = alive[-1][0], max(last, alive[-1][1])
        else:
            alive.append((first, last))
    packets = sum(each.packets for each in answers)
    rate = packets / max(1, sum(last - first + 1 for first, last in alive))
    told = [each for each in answers if each.candidates]
    best = min(told or answers, key=lambda each: len(each.candidates) + each.more)
    best = replace(best, packets=packets, rate=rate, alive=alive)
    whole = [each for each in told if not each.more]  # a list that was cut short rules out nobody
    if not whole:
        return best
    names = sorted(set.intersection(*(set(each.candidates) for each in whole)))
    senders = Shortlist(names, len(names), min(1.0, sum(each.error_bound for each in whole)))
    doubt = best.doubt if len(names) > 1 else ""
    return conclude(best, senders if names else NOBODY, best.method, doubt)
