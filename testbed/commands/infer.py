"""`subspan infer`."""

from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

from subspan.errors import InputError
from testbed.terminal import JsonFlag, print_json, print_lines

_DOUBTS = {
    "tie": "these held the same packets",
    "missing": "the sender may be a node whose history is missing",
    "polluted": "its packets were forged",
    "misfit": "its packets are not random draws from any node of the trace",
    "unseen": "it carried nothing at a slot that could tell",
}
_MOST_SHOWN = 8


def infer(
    trace: str | Path,
    *,
    method: str | None = None,
    graphml: str | Path | None = None,
    max_error: float = 1e-3,
) -> dict[str, Any]:
    """The topology behind a trace or a run's folder, as the object that `--json` prints."""
    from controller import inference

    path = _trace_in(Path(trace))
    if graphml is not None and Path(graphml).resolve() == path.resolve():
        raise InputError(f"writing the GraphML to {graphml} would overwrite the trace")
    seen = inference.read_trace(path)
    found = inference.infer(seen, method, max_error)
    if graphml is not None:
        inference.write_graphml(found, seen.source, graphml)
    result = {
        "format": 1,
        "method": found.method,
        "source": seen.source,
        "links": len(found.answers),
        "edges": found.edges,
        "ambiguous": found.ambiguous,
        "answers": found.answers,
        "slots": found.slots,
    }
    return msgspec.json.decode(msgspec.json.encode(result), type=dict[str, Any])


def command(
    trace: Annotated[Path, typer.Argument(help="A trace in JSON Lines, or a run's folder.")],
    method: Annotated[
        str | None, typer.Option(metavar="views|gen|tree", help="Default: the trace's, or views.")
    ] = None,
    graphml: Annotated[Path | None, typer.Option(help="Also write the graph to this file.")] = None,
    max_error: Annotated[
        float, typer.Option(help="Name a sender only if the chance of error is at most this.")
    ] = 1e-3,
    as_json: JsonFlag = False,
) -> None:
    """Infer a topology from a trace of coding vectors alone."""
    result = infer(trace, method=method, graphml=graphml, max_error=max_error)
    if as_json:
        print_json(result)
        return
    links, unsure = result["links"], len(result["ambiguous"])
    total = f"{links - unsure} of {links} links named by {result['method']}, {unsure} unsure."
    print_lines([*map(_describe, result["answers"]), total])


def _trace_in(path: Path) -> Path:
    if not path.is_dir():
        return path
    packed = path / "trace.jsonl.gz"
    return packed if packed.exists() else path / "trace.jsonl"


def _describe(answer: dict[str, Any]) -> str:
    candidates = answer["candidates"][:_MOST_SHOWN]
    more = answer["more"] + len(answer["candidates"]) - len(candidates)
    senders = " or ".join([*candidates, *([f"{more} more"] if more else [])]) or "?"
    alive = ", ".join(f"{first}-{last}" for first, last in answer["alive"])
    note = _DOUBTS.get(answer["doubt"]) or f"error at most {answer['error_bound']:.1e}"
    return (
        f"{senders} -> {answer['node']}  (port {answer['port']}, rate {answer['rate']:.2f}, "
        f"slots {alive}; {note})"
    )
