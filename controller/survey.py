"""Collects the peers' subspaces and has them read. The true links stay out of its sight."""

from collections.abc import Mapping

from msgspec.structs import replace

from controller.bottleneck import Bottlenecks, find_bottlenecks
from controller.inference import Inference, Log, ask_views, infer
from controller.inference.method import PLUGGED_METHODS, by_plugin
from controller.routes import Survey
from controller.swarm import Swarm
from subspan.history import History, View
from subspan.process.garbage import uncollected
from subspan.protocol import endpoints, settings
from subspan.protocol.messages import Empty
from subspan.protocol.service import Conversation


def survey(
    swarm: Swarm,
    how: settings.Inference,
    protocol: settings.Protocol,
    bad_ports: Mapping[tuple[str, int], int],
) -> Conversation[tuple[Survey, Bottlenecks]]:
    manifest, source = swarm.manifest, swarm.directory.source
    names = sorted({*swarm.peers, *swarm.directory.departed} - {source})
    swarm.reported.clear()
    answers = yield from swarm.ask_all(endpoints.HISTORY, names, Empty())
    histories = {name: each for name, each in answers.items() if isinstance(each, History)}
    missing = [name for name in names if name not in histories]
    polluted = sorted(port for port, first in bad_ports.items() if first < how.generations)
    shape = manifest.field, manifest.packets, source
    observed = (1 + len(each.later) for each in histories.values())  # all those in flight
    generations = min(max(how.generations, *observed, 1), max(1, manifest.generations))
    told = Survey(*shape, histories, missing, polluted, {}, Inference(how.method, []), generations)
    with uncollected():
        log = told.log()
    read = Log(dict(list(log.generations.items())[: how.generations]))
    disturbed = missing or polluted or any(each.since or each.forgot for each in histories.values())
    if how.method in PLUGGED_METHODS:
        inference = by_plugin(told.trace(), how.method, how.options)
    # A live view is of the first generation, and cannot say what a node has lost.
    elif how.method == "views" or disturbed or len(read.generations) > 1:
        with uncollected():
            inference = infer(read, how.method, how.max_error)
    else:
        swarm.reported.clear()  # the histories were for the record only
        inference = yield from _ask_for_views(swarm, how, names)
    told = replace(told, reported_bytes=dict(swarm.reported), inference=inference)
    with uncollected():
        return told, find_bottlenecks(log, inference, free=protocol.clock == "free")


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
