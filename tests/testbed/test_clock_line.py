"""The launcher's line to a process, on a real pair of sockets."""

import asyncio
import socket

import pytest

from subspan.errors import InputError
from subspan.protocol.memory import MemoryTransport
from subspan.protocol.refusal import Failure
from subspan.protocol.service import Call, Service
from testbed.backends.clock_line import ClockLine
from testbed.engine import orders


@pytest.fixture
async def line():
    """The launcher's end, and the other. Slot 0 is refused, 1 fails and 2 never ends."""

    async def send(order):
        if order.slot == 2:
            await asyncio.Event().wait()
        if not order.slot:
            raise InputError("no such slot")
        return orders.Sent({0: len(order.states) // (order.slot - 1)})

    worker = Service()
    worker.handlers = lambda: {orders.SEND: send}
    ours, theirs = [await ClockLine.open(end) for end in socket.socketpair()]
    answering = asyncio.create_task(theirs.answer(worker, MemoryTransport()))
    yield ours, theirs
    answering.cancel()
    ours.close()
    theirs.close()


async def ask(line, order, seconds=60):
    line.ask(call := Call("", orders.SEND, order))
    return await line.reply(call, seconds)


async def test_it_outlives_refusals_and_errors_and_carries_long_orders(line):
    assert await ask(line[0], orders.Send(0)) == Failure("refused", "no such slot")
    assert "ZeroDivisionError" in (await ask(line[0], orders.Send(1))).reason
    states = dict.fromkeys(map(str, range(200_000)), "up")
    assert await ask(line[0], orders.Send(3, states)) == orders.Sent({0: 100_000})


async def test_silence_is_no_reply_and_an_end_is_a_failure(line):
    assert await ask(line[0], orders.Send(2), seconds=0) is None
    line[1].close()
    assert (await line[0].reply(Call("", orders.SEND, None), 60)).kind == "unreachable"
    assert (await ask(line[0], orders.Send(3))).kind == "unreachable"
