"""Collects the peers' subspaces and has them read. The true links stay out of its sight."""

from collections.abc import Mapping

from msgspec.structs import replace

from controller.bottleneck import Bottlenecks, find_bottlenecks
from controller.inference import Inference, Log, ask_views, infer
from controller.inference.log import Port
from controller.inference.method import PLUGGED_METHODS, by_plugin
from controller.inference.source import source_ports
from controller.inference.views import Evidence
from controller.routes import Survey
from controller.swarm import Swarm
from subspan.history import History, View
from subspan.process.garbage import uncollected
from subspan.protocol import endpoints, limits, settings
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
    alone = _alone(generations, manifest.generations, protocol)
    told = replace(told, inferred_from=how.generations, alone=alone)
    with uncollected():
        log = told.log()
    told = replace(told, source_ports=(yield from _ask_the_source(swarm, log)))
    for trace in log.generations.values():
        trace.source_ports = None if told.source_ports is None else frozenset(told.source_ports)
    read = log.for_inference()
    if how.method in PLUGGED_METHODS:
        inference = by_plugin(told.trace(), how.method, how.options)
    # A live view is of the first generation, and cannot show what a node has lost or lied about.
    elif (
        how.method == "views"
        or len(read.generations) > 1
        or read.first.disturbed
        or Evidence(read.first, how.max_error).attacked
    ):
        with uncollected():
            inference = infer(read, how.method, how.max_error)
    else:
        swarm.reported.clear()  # the histories were for the record only
        inference = yield from _ask_for_views(swarm, how, names)
    told = replace(told, reported_bytes=dict(swarm.reported), inference=inference)
    with uncollected():
        return told, find_bottlenecks(log, inference, free=protocol.clock == "free")


def _alone(observed: int, generations: int, protocol: settings.Protocol) -> int:
    """A generation shares links with the next ones in its window, and the first has priority."""
    window = limits.WINDOW if protocol.window == "auto" else protocol.window
    return observed if observed >= generations else max(1, observed - window + 1)


def _ask_the_source(swarm: Swarm, log: Log) -> Conversation[list[Port] | None]:
    source = swarm.directory.source
    told = (yield from swarm.ask_all(endpoints.HISTORY, [source], Empty()))[source]
    swarm.reported.pop(source, None)  # a check on the method, and no part of it
    return source_ports(log, told) if isinstance(told, History) else None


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
