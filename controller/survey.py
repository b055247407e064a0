"""Collects the peers' subspaces and has the topology inferred. The links stay out of its sight."""

from collections.abc import Collection

from controller.inference import Inference, Trace, ask_views, infer
from controller.routes import Survey
from controller.swarm import Swarm
from subspan.history import History, View
from subspan.protocol import endpoints, settings
from subspan.protocol.messages import Empty
from subspan.protocol.service import Conversation


def survey(
    swarm: Swarm, how: settings.Inference, bad_ports: Collection[tuple[str, int]]
) -> Conversation[Survey]:
    manifest, source = swarm.manifest, swarm.directory.source
    names = sorted({*swarm.peers, *swarm.directory.departed} - {source})
    swarm.reported.clear()
    answers = yield from swarm.ask_all(endpoints.HISTORY, names, Empty())
    histories = {name: each for name, each in answers.items() if isinstance(each, History)}
    missing, polluted = [name for name in names if name not in histories], sorted(bad_ports)
    shape = manifest.field, manifest.packets, source
    trace = Trace.from_histories(
        *shape, histories, method=how.method, missing=missing, polluted=polluted
    )
    disturbed = missing or polluted or any(each.since or each.forgot for each in histories.values())
    if how.method == "views" or disturbed:  # a live view cannot say what a node has lost
        inference = infer(trace, how.method, how.max_error)
    else:
        swarm.reported.clear()  # the histories were for the record only
        inference = yield from _ask_for_views(swarm, how, names)
    return Survey(*shape, histories, missing, polluted, dict(swarm.reported), inference)


def _ask_for_views(
    swarm: Swarm, how: settings.Inference, names: list[str]
) -> Conversation[Inference]:
    manifest, source = swarm.manifest, swarm.directory.source
    dialogue = ask_views(how.method, manifest.field, manifest.packets, source, names, how.max_error)
    try:
        questions = next(dialogue)
        while True:
            answers = yield from swarm.ask(endpoints.VIEW, questions)
            questions = dialogue.send(
                {name: each if isinstance(each, View) else None for name, each in answers.items()}
            )
    except StopIteration as end:
        inference: Inference = end.value
        return inference
