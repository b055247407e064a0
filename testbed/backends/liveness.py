"""Tells a process that is busy from one that is dead."""

import asyncio
from typing import Any

from controller import routes
from subspan.protocol import endpoints
from subspan.protocol.messages import Empty
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call
from subspan.protocol.transport import Transport


async def call_while_alive(transport: Transport, call: Call, deadline: float) -> Any:
    """A long call is fine while the process still answers others."""
    if call.endpoint in (routes.CONCLUDE, routes.BOTTLENECKS):  # inference holds the process
        return await transport.call(call)
    probe = Call(call.address, endpoints.PING, Empty(), call.token, deadline)
    pending = asyncio.ensure_future(transport.call(call))
    try:
        while not (await asyncio.wait([pending], timeout=min(1.0, deadline)))[0]:
            reply = await transport.call(probe)
            if isinstance(reply, Failure) and reply.kind == "unreachable" and not pending.done():
                return reply
        return pending.result()
    finally:
        pending.cancel()
