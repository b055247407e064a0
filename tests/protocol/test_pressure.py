"""Back-pressure on a real socket: packets are chosen late, and none waits long."""

import asyncio
import socket

from subspan.protocol import limits
from subspan.protocol.http.pressure import Pressure


async def test_a_socket_has_room_only_while_little_is_unsent():
    loop = asyncio.get_running_loop()
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        transport, _ = await loop.create_connection(asyncio.Protocol, *server.getsockname())
        receiver, pressure, written = server.accept()[0], Pressure(transport), 0
        while pressure.room() > 0:
            transport.write(bytes(limits.SEGMENT_BYTES))
            written += limits.SEGMENT_BYTES
            assert written < 2**21
        assert transport.get_write_buffer_size() <= limits.SEGMENT_BYTES
        pressure.when_there_is_room((has_room := asyncio.Event()).set)
        receiver.setblocking(False)
        while written:
            written -= len(await loop.sock_recv(receiver, 2**20))
        await asyncio.wait_for(has_room.wait(), 30)
        assert pressure.room() > 0
        pressure.close()
        transport.abort()
        receiver.close()
