"""One process of a run: the registrar, the controller or a worker.

Its arguments are the descriptor of its clock line, and its name for `ps`.

Its orders, secrets included, come on standard input, where no other user can see them. It prints
its address when it is ready, and it lives only as long as that pipe stays open.
"""

import contextlib
import ctypes
import gc
import os
import resource
import signal
import socket
import sys
import threading

import msgspec
import uvloop

from subspan.logs import log_to_stderr
from subspan.plugins.loading import loaded
from subspan.protocol.access import Secret
from subspan.protocol.http import HttpTransport
from subspan.protocol.service import Service
from subspan.protocol.transport import Transport
from testbed.backends.clock_line import ClockLine
from testbed.engine.backend import ProcessSpec

_PR_SET_PDEATHSIG = 1


async def create(spec: ProcessSpec, transport: Transport) -> Service:
    """Each role is imported on need, so that a worker never loads the graph libraries."""
    secret = Secret(spec.token or None)
    if spec.role == "registrar":
        from registrar.config import RegistrarConfig
        from registrar.core import Registrar

        return Registrar(msgspec.msgpack.decode(spec.config, type=RegistrarConfig), secret)
    if spec.role == "controller":
        from controller.config import ControllerConfig
        from controller.core import Controller

        return Controller(msgspec.msgpack.decode(spec.config, type=ControllerConfig), secret)
    from testbed.engine.orders import WorkerConfig
    from testbed.engine.worker import Worker

    host = Worker(msgspec.msgpack.decode(spec.config, type=WorkerConfig), transport)
    await host.start()
    return host


def raise_file_limit() -> int:
    """Allow this process as many open files as the system will, and say how many that is."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (2**20 if hard == resource.RLIM_INFINITY else hard, 10240):
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
            break
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]


def _exit_with_launcher() -> None:
    while os.read(0, 4096):
        pass
    os._exit(0)


async def _serve(spec: ProcessSpec, clock: socket.socket) -> None:
    transport = HttpTransport()
    service = await create(spec, transport)
    address = await transport.serve(service, spec.address)
    gc.freeze()
    gc.set_threshold(10_000)  # packets make no cycles; refused requests do, and must not pile up
    print(address, file=sys.__stdout__, flush=True)
    await (await ClockLine.open(clock)).answer(service, transport)


def die_with_parent() -> None:
    """This reaches even a process that is stopped or busy, and so reads no pipe."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _wait_for_turns() -> None:
    """A process that took the core on waking would keep the launcher from waking the next."""
    if sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_OTHER:
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def main() -> None:
    die_with_parent()
    line = sys.stdin.buffer.readline()
    if not line.endswith(b"\n"):
        return
    threading.Thread(target=_exit_with_launcher, daemon=True).start()
    sys.stdout = sys.stderr  # what a plug-in prints goes to the log
    log_to_stderr()
    raise_file_limit()
    _wait_for_turns()
    spec = msgspec.json.decode(line, type=ProcessSpec)
    with loaded(spec.plugins):
        uvloop.run(_serve(spec, socket.socket(fileno=int(sys.argv[1]))))


if __name__ == "__main__":
    main()
