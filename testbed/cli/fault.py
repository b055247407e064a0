"""`subspan fault`: set and clear faults on a run that was started with `--control`."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Annotated, Any

import typer

from subspan.errors import InputError
from subspan.process.terminal import JsonFlag, print_json, print_lines

if TYPE_CHECKING:
    from subspan.protocol.service import Endpoint, Reply, Request


def set_fault(address: str, *, token: str | None = None, **fault: Any) -> int:
    """Add a fault, with the keys of a scenario's `[[fault]]`. Returns its number."""
    from subspan.protocol.settings import Fault
    from subspan.scenario.reading import read_table
    from testbed.engine.live import INJECT

    return _ask(address, INJECT, read_table(fault, Fault, name="fault"), token).number


def clear_fault(address: str, number: int, *, token: str | None = None) -> None:
    from testbed.engine.live import CLEAR, Numbered

    _ask(address, CLEAR, Numbered(number), token)


def command(
    address: Annotated[
        str, typer.Argument(metavar="ADDRESS", help="What `subspan run --control` printed.")
    ],
    keys: Annotated[
        list[str] | None,
        typer.Argument(metavar="[KEY=VALUE...]", help="The fault, as in kind=loss rate=0.2."),
    ] = None,
    clear: Annotated[int | None, typer.Option(metavar="NUMBER", help="End this fault.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Set or clear a fault on a running swarm, and list its faults. Needs SUBSPAN_TOKEN.

    \b
    Examples:
      subspan fault http://127.0.0.1:40123 kind=loss rate=0.5 node=4
      subspan fault http://127.0.0.1:40123 --clear 0
    """
    from subspan.protocol.messages import Empty
    from subspan.scenario.reading import parse_settings
    from testbed.engine.conditions import describe_fault
    from testbed.engine.live import FAULTS

    if clear is not None:
        clear_fault(address, clear)
    if keys:
        set_fault(address, token=None, **parse_settings(keys))
    listed = _ask(address, FAULTS, Empty(), None)
    faults = [describe_fault(fault) for fault in listed.faults]
    if as_json:
        print_json({"slot": listed.slot, "faults": faults})
        return
    rows = (" ".join(f"{key}={value}" for key, value in fault.items()) for fault in faults)
    print_lines([f"slot {listed.slot}", *(f"{n}: {row}" for n, row in enumerate(rows))])


def _ask(
    address: str, endpoint: Endpoint[Request, Reply], message: Request, token: str | None
) -> Reply:
    from subspan.process.blocking import block_on
    from subspan.protocol.http import HttpTransport
    from subspan.protocol.refusal import Failure
    from subspan.protocol.service import Call

    url = address.rstrip("/") if "://" in address else f"http://{address}"
    call = Call(url, endpoint, message, token or os.environ.get("SUBSPAN_TOKEN", ""))

    async def ask() -> Reply | Failure:
        transport = HttpTransport()
        try:
            reply: Reply | Failure = await transport.call(call)
            return reply
        finally:
            await transport.close()

    reply = block_on(ask())
    if isinstance(reply, Failure):
        raise InputError(f"{url}: {reply.reason}")
    return reply
