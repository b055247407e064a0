"""`subspan locate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from subspan.errors import InputError
from testbed.terminal import JsonFlag, print_json, print_lines

if TYPE_CHECKING:
    from controller.attack import Verdict


def locate(evidence: str | Path, *, method: str | None = None) -> Verdict:
    """The verdict on a run's `attack.msgpack`, by the run's own method unless another is given."""
    from controller import attack

    path = Path(evidence)
    case = attack.read_case(path / "attack.msgpack" if path.is_dir() else path)
    if case.method == "receivers" and method not in (None, "receivers"):
        raise InputError(f"{path} holds the receivers' reports alone, too little for {method}")
    try:
        return attack.locate(replace(case, method=method or case.method))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def command(
    evidence: Annotated[Path, typer.Argument(help="A run's attack.msgpack, or its folder.")],
    method: Annotated[str | None, typer.Option(metavar="auto|receivers|split|subset")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Locate attackers from stored evidence alone."""
    from testbed.outcome.summary import describe_finding

    verdict = locate(evidence, method=method)
    if as_json:
        print_json(verdict)
        return
    lines = [describe_finding(each, {}) for each in verdict.findings] or ["Nobody is accused."]
    if verdict.undecided:
        lines.append(f"Undecided, in a shadow: {', '.join(verdict.undecided)}.")
    print_lines(lines)
