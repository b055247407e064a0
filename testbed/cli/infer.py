"""`subspan infer`."""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import typer
from msgspec.structs import replace

from subspan.errors import InputError
from subspan.process.terminal import (
    JsonFlag,
    Plugins,
    Verbose,
    notify,
    print_json,
    print_lines,
    screen_width,
)

if TYPE_CHECKING:
    from controller.inference import Answer
    from subspan.plugins.loading import PluginSources
    from testbed.results.result import Result

_LINKS_SHOWN = 20


def infer(
    trace: "str | Path | Sequence[str | Path] | Result",
    *,
    method: str | None = None,
    graphml: str | Path | None = None,
    max_error: float = 1e-3,
    skew: float | None = None,
    polynomial: int | str | None = None,
    field: int | None = None,
    packets: int | None = None,
    source: str | Mapping[Any, str] | None = None,
    missing: Sequence[str] = (),
    time_unit: str | None = None,
    keys: Mapping[str, str] | None = None,
    node_from: str | None = None,
    truth: str | Path | None = None,
    out: str | Path | None = None,
    plugins: "PluginSources" = None,
) -> dict[str, Any]:
    """The links and bottlenecks behind a log, a run's folder or a `Result`, as `--json` prints.

    `skew`, `polynomial`, `field`, `packets`, `source` and `time_unit` override the log's header.
    `keys` gives the log's own names for a packet's keys, as in `{"port": "conn"}`.
    """
    from controller import inference
    from controller.bottleneck import find_bottlenecks
    from controller.inference.method import PLUGGED_METHODS, by_plugin
    from subspan.plugins.loading import find_plugins, loaded
    from testbed.results.true_links import read_true_links, score

    true_links = None if truth is None else read_true_links(truth)
    sources = {str(k): v for k, v in source.items()} if isinstance(source, Mapping) else source
    stated = inference.Stated(
        field, packets, sources, polynomial, skew, tuple(missing), time_unit, keys
    )
    with _as_files(trace) as paths:
        log = inference.read_log(paths, stated, but=truth, node_from=node_from)
    inputs = {Path(each).resolve() for each in (*paths, *log.files, truth) if each is not None}
    if graphml is not None and Path(graphml).resolve() in inputs:
        raise InputError(f"writing the GraphML to {graphml} would overwrite an input")
    with loaded(find_plugins(plugins)):
        if method is not None and method in PLUGGED_METHODS:
            found = by_plugin(log.first, method, None)
            found.notices.extend(log.notices)
            if len(log.generations) > 1:
                found.notices.append(f"{method} is a plug-in, and read the first generation only.")
        else:
            found = inference.infer(log, method, max_error)
    flow = find_bottlenecks(log, found)
    named = [replace(a, port=log.port_names.get(int(a.port), a.port)) for a in found.answers]
    found = replace(found, answers=named)
    scored = None if true_links is None else score(found, true_links)
    if graphml is not None:
        inference.write_graphml(found, log.first.source, graphml)
    if out is not None:
        from testbed.reports.inferred_page import page_in, write_page

        write_page(page_in(Path(out)), Path(paths[0]).resolve(), log, found, flow, scored)
    result = {
        "format": 1,
        "method": found.method,
        "source": log.first.source,
        "sources": {name: each.source for name, each in log.generations.items()},
        "unit": "second" if log.timed else "slot",
        "links": len(found.answers),
        "edges": found.edges,
        "ambiguous": found.ambiguous,
        "answers": found.answers,
        "slots": found.slots,
        "bottlenecks": flow.found,
        "flow": {key: getattr(flow, key) for key in ("unit", "source_rate", "doubt", "undecided")},
        "notices": found.notices,
        "assumes": found.assumes,
        "truth": scored,
    }
    return msgspec.json.decode(msgspec.json.encode(result), type=dict[str, Any])


@contextlib.contextmanager
def _as_files(trace: Any) -> Iterator[Sequence[str | Path]]:
    """A result's packets go through a file too, so that every option means the same for them."""
    if isinstance(trace, str | PathLike | Iterable):
        yield [Path(trace)] if isinstance(trace, str | PathLike) else list(trace)
        return
    from controller.inference import write_trace
    from testbed.results.result import Result, details_of

    if not isinstance(trace, Result):
        raise InputError(f"infer takes paths or a run's result, not {type(trace).__name__}")
    if (survey := details_of(trace).survey) is None:
        raise InputError("this run kept no coding vectors to infer from, as inference was off")
    with tempfile.TemporaryDirectory(prefix="subspan-") as folder:
        write_trace(survey.log(), path := Path(folder, "trace.jsonl"))
        yield [path]


def command(
    trace: Annotated[
        list[Path],
        typer.Argument(
            metavar="LOG...", help="Logs in JSON Lines or CSV, a folder of them, or a run's."
        ),
    ],
    method: Annotated[
        str | None,
        typer.Option(metavar="views|gen|tree|arrivals", help="Default: whichever suits the log."),
    ] = None,
    graphml: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the graph to this file.")
    ] = None,
    max_error: Annotated[
        float,
        typer.Option(
            metavar="CHANCE", help="Name a sender only if the chance of error is at most this."
        ),
    ] = 1e-3,
    skew: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="Every clock is within so many seconds of the true time."
        ),
    ] = None,
    polynomial: Annotated[
        str | None,
        typer.Option(metavar="NUMBER", help="The field's polynomial, such as 283 or 0x11B."),
    ] = None,
    field: Annotated[
        int | None, typer.Option(metavar="SIZE", help="The field's size, such as 256.")
    ] = None,
    packets: Annotated[
        int | None, typer.Option(metavar="N", help="The packets in a generation.")
    ] = None,
    source: Annotated[
        list[str] | None,
        typer.Option(metavar="[GENERATION=]NODE", help="The source, or each generation's."),
    ] = None,
    missing: Annotated[
        list[str] | None, typer.Option(metavar="NODE", help="A node that has no log. Repeatable.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option(metavar="s|ms|us|ns", help="The unit of times that are numbers.")
    ] = None,
    key: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=NAME", help="The log's own name for a key, as in port=conn."),
    ] = None,
    node_from: Annotated[
        str | None,
        typer.Option(metavar="file|folder", help="Name a node after its log's file or folder."),
    ] = None,
    truth: Annotated[
        str | None, typer.Option(metavar="GRAPH", help="Score the answer against this graph.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Write report.html in this folder.")
    ] = None,
    plugins: Plugins = None,
    verbose: Verbose = False,
    as_json: JsonFlag = False,
) -> None:
    """Infer links, their latencies and bottlenecks from logs of coding vectors alone.

    \b
    Examples:
      subspan infer examples/logs --out map
      subspan infer runs/first --graphml links.graphml
    """
    result = infer(
        trace,
        method=method,
        graphml=graphml,
        max_error=max_error,
        skew=skew,
        polynomial=polynomial,
        field=field,
        packets=packets,
        source=_sources(source or []),
        missing=missing or (),
        time_unit=time_unit,
        keys=_keys(key or []),
        node_from=node_from,
        truth=truth,
        out=out,
        plugins=plugins,
    )
    if as_json:
        print_json(result)
    else:
        print_lines(_in_words(result, verbose=verbose))
    for notice in result["notices"]:
        notify(notice)
    if result["truth"] and result["truth"]["wrong"]:
        raise typer.Exit(1)


def _sources(flags: list[str]) -> str | dict[str, str] | None:
    if all("=" in each for each in flags):
        return dict(each.split("=", 1) for each in flags) or None
    if len(flags) > 1:
        raise InputError("give one --source NODE, or --source GENERATION=NODE for each generation")
    return flags[0]


def _keys(flags: list[str]) -> dict[str, str]:
    for each in flags:
        if "=" not in each:
            raise InputError(f"--key takes our key and the log's, as in port=conn, not {each!r}")
    return dict(each.split("=", 1) for each in flags)


def _in_words(result: dict[str, Any], *, verbose: bool) -> list[str]:
    from controller.bottleneck import Bottlenecks
    from controller.inference import Answer
    from testbed.results import verdicts
    from testbed.results.bottleneck_words import describe_flow, describe_remedy, told
    from testbed.results.screen import marked
    from testbed.results.true_links import Score
    from testbed.results.verdicts import Line

    answers = msgspec.convert(result["answers"], list[Answer])
    links = [_describe(each, result["unit"] == "second") for each in answers]
    flow = msgspec.convert(result["flow"] | {"found": result["bottlenecks"]}, Bottlenecks)
    unsure = len(result["ambiguous"])
    lines = [
        Line("open" if unsure else "held", "Topology", verdicts.links_inferred(len(links), unsure)),
        Line("open" if flow.doubt else "held", "Bottlenecks", verdicts.flow_found(flow, {})),
    ]
    if result["truth"]:
        score = msgspec.convert(result["truth"], Score)
        for number, grade in enumerate(score.grades):
            links[number] += "  WRONG" * (grade == "wrong")
        said = score.in_words().removeprefix("Against the truth: ")
        line = Line("failed" if result["truth"]["wrong"] else "held", "Truth", said)
        lines.insert(0 if line.mark == "failed" else 1, line)
    assumed = (each.replace("The answer assumes", "It assumes") for each in result["assumes"])
    lines += [Line("note", "Caution", each) for each in assumed]
    if verbose:
        remedies = (describe_remedy(each, flow.unit, {}) for each in told(flow))
        links += ["", f"The method was {result['method']}.", describe_flow(flow, {}), *remedies]
    elif len(links) > _LINKS_SHOWN:
        wrong = [link for link in links if link.endswith("  WRONG")][:_LINKS_SHOWN]
        hint = "--verbose lists the links, and --out FOLDER draws them."
        return [*wrong, *[""] * bool(wrong), *marked(lines, screen_width()), "", hint]
    return [*links, *[""] * bool(links), *marked(lines, screen_width())]


def _describe(answer: "Answer", timed: bool) -> str:
    from controller.inference import DOUBTS

    if timed:
        latency = "" if answer.latency is None else f", latency {answer.latency * 1000:.1f} ms"
        about = f"{answer.packets} packets{latency}"
    else:
        spans = [f"{first}-{last}" for first, last in answer.alive]
        about = f"rate {answer.rate:.2f}, slots {', '.join(spans)}"
    risk = f"error at most {answer.error_bound:.1e}" if answer.error_bound else "no other node fits"
    note = DOUBTS.get(answer.doubt, risk)
    return f"{answer.senders()} -> {answer.node}  (port {answer.port}, {about}; {note})"
