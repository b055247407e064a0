"""The steps put together, and what they say of each port."""

from msgspec.structs import replace

from controller.inference.answers import Answer, Doubt, Inference, conclude
from controller.inference.arrivals.absent import through_the_absent
from controller.inference.arrivals.buffers import NEVER, replay_nodes
from controller.inference.arrivals.holders import Holders
from controller.inference.arrivals.packets import Packets
from controller.inference.arrivals.rivals import Rivals
from controller.inference.arrivals.witnesses import LateSender, Witnesses
from controller.inference.log import SECOND, Log, Port
from controller.inference.odds import NOBODY, Shortlist

METHOD = "arrivals"
_EXCUSED_SHARE = 0.02


def by_arrivals(log: Log, max_error: float) -> Inference:
    answers = unanswered(log)
    if not answers or not len(packets := Packets(log)):
        return Inference(METHOD, answers)
    nodes, traces, missing = replay_nodes(log, packets), log.generations.values(), log.missing
    holders = Holders(packets, nodes)
    spared = {name for each in traces for name, node in each.histories.items() if node.forgot}
    rivals = Rivals(packets, nodes, holders, spared.union(missing), max_error)
    remaining = {link: rivals.remaining(link) for link in sorted(set(packets.link.tolist()))}
    refuted: set[int] = set()
    doubted: set[int] = set()
    if not missing:  # a node with no log explains any witness
        witnesses = Witnesses(packets, nodes, rivals.least_size)
        # A sparse receiver passes packets on nearly unmixed, so a few neighbours look like senders.
        excused = max(2, _EXCUSED_SHARE * packets.links) if rivals.sparse else 0
        if len({each.link for each in witnesses.late}) > excused:
            notice = _skew_notice(log, packets.ports, witnesses.late)
            if rivals.sparse:
                notice += " Sparse coding, which this log has, can also look like this."
            return Inference(METHOD, unanswered(log, "skew"), notices=[notice])
        refuted = witnesses.refuted
        if not rivals.sparse and not packets.echelon and not spared:  # it needs plain random draws
            candidates = {
                link: sorted(numbers, key=int(holders.leader[link]).__ne__)
                for link, (numbers, _) in remaining.items()
            }
            seen = packets, nodes, rivals.least_size, candidates
            doubted = through_the_absent(*seen, timed=log.timed, suspected=bool(refuted))
    polluted = {port for each in traces for port in each.polluted}
    latencies = holders.latencies().tolist()
    for link, (numbers, error_bound) in remaining.items():
        answer = answers[link]
        senders = Shortlist([nodes[each].name for each in numbers], len(numbers), error_bound)
        hidden = [name for name in missing if name != answer.node]
        if packets.ports[link] in polluted:
            answer = conclude(answer, NOBODY, METHOD, "polluted")
        elif link in refuted or not numbers:
            answer = conclude(answer, NOBODY, METHOD, "missing" if hidden else "misfit")
        elif link in doubted:
            answer = conclude(answer, NOBODY, METHOD, "absent")
        else:
            answer = conclude(answer, senders.with_others(hidden), METHOD)
            if hidden:
                answer = _left_to_the_missing(answer)
        if answer.sure and log.timed and latencies[link] < NEVER // 2:
            answer = replace(answer, latency=max(0, latencies[link]) / SECOND)
        answers[link] = answer
    return Inference(METHOD, answers, notices=_notices(answers, missing, rivals.sparse))


def unanswered(log: Log, doubt: Doubt = "unseen") -> list[Answer]:
    """What can be said of each port before its sender is known."""
    answers = []
    for (node, port), carried in log.ports().items():
        count = sum(len(each.arrived) for each in carried.values())
        spans = sorted((min(each.arrived), max(each.arrived)) for each in carried.values())
        alive = [spans[0]]
        for first, last in spans[1:]:
            if first <= alive[-1][1]:
                alive[-1] = alive[-1][0], max(last, alive[-1][1])
            else:
                alive.append((first, last))
        stamps = sum(last - first for first, last in alive)
        rate = (count - len(alive)) / stamps * (SECOND if log.timed else 1) if stamps else 0.0
        shown = [(log.clock(first), log.clock(last)) for first, last in alive]
        answers.append(Answer(node, port, [], count, rate, shown, error_bound=1.0, doubt=doubt))
    return answers


def _left_to_the_missing(answer: Answer) -> Answer:
    """A relay with no log looks just like a slower link from the node before it."""
    if answer.sure:  # the one candidate is itself missing, and a fuller log might show others
        return conclude(answer, NOBODY, METHOD, "missing")
    return replace(answer, doubt="missing")


def _skew_notice(log: Log, ports: list[Port], late: list[LateSender]) -> str:
    def shown(stamps: float) -> str:
        return f"{stamps / SECOND:.3g} s" if log.timed else f"{stamps:g} slots"

    least: dict[int, LateSender] = {}
    for each in sorted(late, key=lambda each: -each.late_by):
        least[each.link] = each
    worst = max(least.values(), key=lambda each: each.late_by)
    node, number = ports[worst.link]
    port = log.port_names.get(number, number)
    return (
        f"The log contradicts a skew of {shown(log.skew)}, so no link is named. The packets on "
        f"port {port} of {node} fit {worst.name}, which by its clock had them up to "
        f"{shown(worst.late_by)} after they arrived (links like this: {len(least)}). A skew of "
        f"{shown(worst.late_by / 2)} would explain that, and so would a node's log that is absent "
        "or incomplete."
    )


def _notices(answers: list[Answer], missing: list[str], sparse: bool) -> list[str]:
    notices = []
    if missing:
        notices.append(
            "No link is named while a node is missing: without send times, a link that passes "
            "through it looks like a slower link from the node before it."
        )
    if sparse:
        notices.append(
            "Some nodes send uncoded or sparse packets, so a link is named only where one node "
            "alone held its packets in time."
        )
    if misfits := sum(each.doubt == "misfit" for each in answers):
        notices.append(
            f"Links that fit no node of the log: {misfits}. If a node's log is absent, list it as "
            "missing: a link from it can be taken for one from the node before it."
        )
    if doubted := sum(each.doubt == "absent" for each in answers):
        notices.append(
            "The packets show signs of a node that has no log, or an incomplete one. Links that "
            f"may pass through it, and were left open: {doubted}. Others may still be wrong, so "
            "add its log, or list it with --missing."
        )
    return notices
