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
) -> Conversation[tuple[Survey, Bottlenecks | None]]:
    """No bottleneck is looked for in a stream, whose links are idle much of the time."""
    manifest, directory, source = swarm.manifest, swarm.directory, swarm.source_of(0)
    sources = set(directory.publishers[: how.generations]) or {source}
    everybody = {*directory.members, *directory.departed}
    names = sorted(everybody - sources if len(sources) == 1 else everybody)
    swarm.reported.clear()
    answers = yield from swarm.ask_all(endpoints.HISTORY, names, Empty())
    histories = {name: each for name, each in answers.items() if isinstance(each, History)}
    missing = [name for name in names if name not in histories]
    polluted = sorted(port for port, first in bad_ports.items() if first < how.generations)
    shape = manifest.field, manifest.packets, source
    observed = (1 + len(each.later) for each in histories.values())  # all those in flight
    generations = min(max(how.generations, *observed, 1), max(1, manifest.generations))
    if manifest.messages:
        generations = max(1, min(how.generations, len(directory.publishers)))
    told = Survey(*shape, histories, missing, polluted, {}, Inference(how.method, []), generations)
    alone = _alone(generations, manifest.generations, protocol)
    publishers = directory.publishers[:generations] if len(sources) > 1 else []
    told = replace(told, inferred_from=how.generations, alone=alone, publishers=publishers)
    with uncollected():
        log = told.log()
    owned = yield from _ask_the_sources(swarm, log, histories)
    told = (
        replace(told, publisher_ports=owned)
        if publishers
        else replace(told, source_ports=owned.get(source))
    )
    for trace in log.generations.values():
        trace.source_ports = frozenset(owned[trace.source]) if trace.source in owned else None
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
    if manifest.messages:
        return told, None
    with uncollected():
        return told, find_bottlenecks(log, inference, free=protocol.clock == "free")


def _alone(observed: int, generations: int, protocol: settings.Protocol) -> int:
    """A generation shares links with the next ones in its window, and the first has priority."""
    window = limits.WINDOW if protocol.window == "auto" else protocol.window
    return observed if observed >= generations else max(1, observed - window + 1)


def _ask_the_sources(
    swarm: Swarm, log: Log, histories: Mapping[str, History]
) -> Conversation[dict[str, list[Port]]]:
    """The ports that each owns up to, if it says."""
    unasked = [name for name in log.sources if name not in histories]
    answers = yield from swarm.ask_all(endpoints.HISTORY, unasked, Empty())
    for name in unasked:
        swarm.reported.pop(name, None)  # a check on the method, and no part of it
    told = {name: histories.get(name) or answers[name] for name in log.sources}
    owned = {
        name: source_ports(log, name, each)
        for name, each in told.items()
        if isinstance(each, History)
    }
    return {name: ports for name, ports in owned.items() if ports is not None}


def _ask_for_views(
    swarm: Swarm, how: settings.Inference, names: list[str]
) -> Conversation[Inference]:
    manifest, source = swarm.manifest, swarm.source_of(0)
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
