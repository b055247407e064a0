"""Runs any of the methods on a trace."""

import msgspec

from controller.inference.answers import Answer, Inference, conclude
from controller.inference.dialogue import MOST_ROUNDS, ask_views
from controller.inference.odds import Shortlist
from controller.inference.trace import Trace
from controller.inference.views import many_views
from subspan.coding import get_field
from subspan.errors import InputError, suggestion
from subspan.history import Viewer

METHODS = ("views", "gen", "tree")


def check_method(method: str) -> None:
    if method not in METHODS:
        known = ", ".join(METHODS)
        raise InputError(
            f"the method is one of {known}, not {method!r}{suggestion(method, METHODS)}"
        )


def infer(trace: Trace, method: str | None = None, max_error: float = 1e-3) -> Inference:
    """The sender of every port, by the trace's own method unless another is given.

    Candidates are added to an answer until its chance of error is at most `max_error`.
    """
    method = trace.method if method is None else method
    check_method(method)
    if not 0 < max_error <= 1:
        raise InputError(f"max_error is a chance above 0 and at most 1, not {max_error}")
    if method == "views":
        return many_views(trace, max_error)
    inference = replay_dialogue(trace, method, max_error)
    if not trace.disturbed:
        return inference
    # One or two views cannot show what a node lost or forged, and a whole history can.
    pairs = zip(inference.answers, many_views(trace, max_error).answers, strict=True)
    return msgspec.structs.replace(inference, answers=[_checked(*pair) for pair in pairs])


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


def _checked(answer: Answer, check: Answer) -> Answer:
    """`answer`, widened to whatever `check` does not rule out."""
    if not answer.candidates:
        return answer
    if not check.candidates:
        return check
    senders = Shortlist(check.candidates, len(check.candidates) + check.more, check.error_bound)
    senders = senders.with_others(answer.candidates)
    senders = senders._replace(size=max(senders.size, len(answer.candidates) + answer.more))
    return conclude(answer, senders, answer.method, check.doubt)
