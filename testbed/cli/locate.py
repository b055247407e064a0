"""`subspan locate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from subspan.errors import InputError
from subspan.process.terminal import JsonFlag, print_json, print_lines

if TYPE_CHECKING:
    from controller.attack import Verdict


def locate(
    evidence: str | Path, *, method: str | None = None, authority: str | None = None
) -> Verdict:
    """The verdict on a run's `attack.msgpack`, by the run's own method unless another is given.

    Signed evidence is verified. With `authority`, it must rest on that key, given in hexadecimal.
    """
    from controller import attack

    path = Path(evidence)
    case = attack.read_evidence(path / "attack.msgpack" if path.is_dir() else path)
    if authority is not None and (not case.authority or authority.lower() != case.authority.hex()):
        found = f"the key {case.authority.hex()}" if case.authority else "no key"
        raise InputError(f"{path} rests on {found}, and not on the authority {authority}")
    if case.method == "receivers" and method not in (None, "receivers"):
        raise InputError(f"{path} holds the receivers' reports alone, too little for {method}")
    try:
        return attack.locate(replace(case, method=method or case.method))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def command(
    evidence: Annotated[
        Path, typer.Argument(metavar="RUN", help="A run's attack.msgpack, or its folder.")
    ],
    method: Annotated[
        str | None,
        typer.Option(metavar="auto|receivers|split|subset", help="By default the run's own."),
    ] = None,
    authority: Annotated[
        str | None, typer.Option(metavar="KEY", help="Refuse evidence that this key did not seal.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Locate attackers from stored evidence alone.

    \b
    Example:
      subspan locate runs/first
    """
    from testbed.results.summary import describe_assumptions, describe_chain, describe_finding

    verdict = locate(evidence, method=method, authority=authority)
    if as_json:
        print_json(verdict)
        return
    lines = [] if verdict.findings else ["Nobody is accused."]
    for finding in verdict.findings:
        details = filter(None, [*describe_chain(finding), describe_assumptions([finding])])
        lines += [describe_finding(finding, {}), *(f"  {detail}" for detail in details)]
    if verdict.undecided:
        lines.append(f"Neither cleared nor convicted: {', '.join(verdict.undecided)}.")
    if verdict.authority:
        lines.append(f"Every signature is verified, under the authority {verdict.authority}.")
    print_lines(lines)
