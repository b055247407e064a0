"""Tells a process that is busy from one that is dead."""

import asyncio
import time
from typing import Any

from controller import routes
from subspan.protocol import endpoints
from subspan.protocol.messages import Empty
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call
from subspan.protocol.transport import Transport
from testbed.backends.clock_line import ClockLine


async def call_while_alive(transport: Transport, call: Call, deadline: float) -> Any:
    """A long call is fine while the process still answers others."""
    if call.endpoint in (routes.CONCLUDE, routes.BOTTLENECKS):  # inference holds the process
        return await transport.call(call)
    pending = asyncio.ensure_future(transport.call(call))
    try:
        while not (await asyncio.wait([pending], timeout=min(1.0, deadline)))[0]:
            if (death := await _probe(transport, call, deadline)) and not pending.done():
                return death
        return pending.result()
    finally:
        pending.cancel()


async def reply_while_alive(
    line: ClockLine, transport: Transport, call: Call, deadline: float
) -> Any:
    """The same for a call that has gone by the clock's line."""
    began = time.monotonic()
    while (reply := await line.reply(call, min(1.0, deadline))) is None:
        if time.monotonic() - began > call.endpoint.seconds:
            return Failure("unreachable", f"no answer within {call.endpoint.seconds:g} s")
        if death := await _probe(transport, call, deadline):
            return await line.reply(call, 0) or death
    return reply


async def _probe(transport: Transport, call: Call, deadline: float) -> Failure | None:
    reply = await transport.call(Call(call.address, endpoints.PING, Empty(), call.token, deadline))
    return reply if isinstance(reply, Failure) and reply.kind == "unreachable" else None
