"""Runs any of the methods on a log, or the one that the log allows."""

from msgspec.structs import replace

from controller.inference.answers import Inference
from controller.inference.arrivals.method import METHOD as ARRIVALS
from controller.inference.arrivals.method import by_arrivals, unanswered
from controller.inference.coders import in_echelon_form, looks_uniform
from controller.inference.dialogue import MOST_ROUNDS, ask_views
from controller.inference.generations import combine, widen
from controller.inference.lockstep import contradicts, lock_step, testable
from controller.inference.log import Log
from controller.inference.relations import all_from_the_source, contradiction
from controller.inference.trace import Trace
from controller.inference.views import Evidence
from subspan.coding import get_field
from subspan.errors import InputError, suggestion
from subspan.history import Viewer

METHODS = ("views", "gen", "tree")  # those that need slots


def check_method(method: str) -> None:
    if method not in (known := (*METHODS, ARRIVALS)):
        raise InputError(
            f"the method is one of {', '.join(known)}, not {method!r}{suggestion(method, known)}"
        )


def infer(seen: Log | Trace, method: str | None = None, max_error: float = 1e-3) -> Inference:
    """The sender of every port, by the log's own method unless another is given.

    A method that needs slots gives way to `arrivals` where the log does not bear it out. A bare
    `Trace` is taken to be in lock step. Candidates are added to an answer until its chance of
    error is at most `max_error`.
    """
    log = seen.for_inference() if isinstance(seen, Log) else Log({"0": seen})
    asked, method = method, log.first.method if method is None else method
    check_method(method)
    if not 0 < max_error <= 1:
        raise InputError(f"max_error is a chance above 0 and at most 1, not {max_error}")
    foreign = log.polynomial is not None and not in_echelon_form(log)
    if foreign and (notice := contradiction(log)):
        return _refused(log, notice)
    if method == ARRIVALS or (log.timed and asked is None):
        found = by_arrivals(log, max_error)
    elif log.timed:
        found = _instead(by_arrivals(log, max_error), method, "has times and no slots")
    elif log.skew:
        found = _instead(by_arrivals(log, max_error), method, "has clocks that disagree")
    elif foreign and not looks_uniform(log):
        found = _instead(
            by_arrivals(log, max_error), method, "has uncoded, sparse or forwarded packets"
        )
    else:
        found = _by_slots(log, method, max_error, foreign)
    if foreign and (notice := all_from_the_source(log, found)):
        return _refused(log, notice)
    return replace(found, notices=[*log.notices, *found.notices])


def _refused(log: Log, notice: str) -> Inference:
    return Inference(ARRIVALS, unanswered(log, "polynomial"), notices=[*log.notices, notice])


def _by_slots(log: Log, method: str, max_error: float, foreign: bool) -> Inference:
    traces, share = list(log.generations.values()), max_error / len(log.generations)
    evidence = [Evidence(trace, share) for trace in traces]
    step = None if log.sent_known else lock_step(log, evidence)
    if step == "broken":
        return _instead(by_arrivals(log, max_error), method, "is not in lock step")
    attacked = any(each.attacked for each in evidence)
    pairs = zip(traces, evidence, strict=True)
    found = combine([_in_lock_step(*pair, method, share, attacked) for pair in pairs])
    if log.sent_known or (step == "kept" and not foreign):
        return found
    check = by_arrivals(log, max_error)
    if step == "kept" and testable(log) and not contradicts(check, found):
        return found
    notice = "Not every link is shown to be in lock step, so one is named only if arrivals agrees."
    return replace(_widened(found, check), notices=[notice, *check.notices])


def _instead(found: Inference, method: str, reason: str) -> Inference:
    notice = f"The log {reason}, so {ARRIVALS} was used in place of {method}."
    return replace(found, notices=[notice, *found.notices])


def _in_lock_step(
    trace: Trace, evidence: Evidence, method: str, max_error: float, attacked: bool
) -> Inference:
    if method != "views" and not (attacked or trace.disturbed):
        return replay_dialogue(trace, method, max_error)
    views = evidence.inference(attacked=attacked)
    # One or two views cannot show what a node lost or forged, and a whole history can.
    if method == "views":
        return views
    return _widened(replay_dialogue(trace, method, max_error), views)


def _widened(inference: Inference, check: Inference) -> Inference:
    pairs = zip(inference.answers, check.answers, strict=True)
    return replace(inference, answers=[widen(*pair) for pair in pairs])


def replay_dialogue(
    trace: Trace, method: str, max_error: float = 1e-3, rounds: int = MOST_ROUNDS
) -> Inference:
    """Tree or Gen, with the nodes' answers worked out from the trace."""
    field, n = get_field(trace.field), trace.packets
    nodes = {
        name: Viewer(field, n, node.ports) for name, node in trace.histories.items() if node.ports
    }
    dialogue = ask_views(method, trace.field, n, trace.source, nodes, max_error, rounds)
    questions = next(dialogue)
    try:
        while True:
            views = {name: nodes[name].view(query) for name, query in questions.items()}
            questions = dialogue.send(views)
    except StopIteration as end:
        inference: Inference = end.value
        return inference
