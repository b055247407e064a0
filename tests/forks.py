"""Starts Subspan's processes as forks of one that has already imported everything.

A new interpreter spends about a second on its imports, and the tests start hundreds. A fork is
still a real child of its caller, with its own arguments, environment, folder, pipes, signals and
exit status, so neither the tests nor Subspan know of this file.

A fork does not show what is imported, nor its own command line in /proc. A test of such things
has the mark `fresh_processes`, and `pytest --fresh-processes` gives every test that mark.
"""

import atexit
import ctypes
import fcntl
import gc
import importlib
import os
import pickle
import pkgutil
import runpy
import socket
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path
from typing import NamedTuple

_SUBSPAN = str(Path(sys.executable).with_name("subspan"))
_PACKAGES = ("subspan", "peer", "registrar", "controller", "testbed")
_READ_AT_START = (
    b"PYTHON",
    b"LD_",
    b"LC_",
    b"LANG",
    b"SSL_",
    b"SUBSPAN_KERNEL",
    b"SUBSPAN_COMPILED",
)
_PR_SET_CHILD_SUBREAPER = 36
# Where Popen makes its process. subprocess.run and asyncio both come through here.
_FORK_EXEC = getattr(subprocess, "_fork_exec", None)


class Request(NamedTuple):
    argv: list[str]
    cwd: str
    environment: dict[bytes, bytes]
    descriptors: list[int]  # the numbers that those sent with the request are to have
    new_session: bool
    prepare: partial | None  # Popen's preexec_fn, in the one form that can be sent


class Forks:
    """While this is open, Popen asks a fork server for the programs that it can run."""

    def __init__(self):
        self.enabled = True
        self._environment = dict(os.environb)
        self._line, self._servers_line = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._server = None
        self._lock = threading.Lock()
        subprocess._fork_exec = self._fork_exec  # noqa: SLF001

    def close(self):
        subprocess._fork_exec = _FORK_EXEC  # noqa: SLF001
        self._line.close()
        self._servers_line.close()
        if self._server is not None:
            os.waitpid(self._server, 0)

    def fork_server(self):
        """Make the server from this process. Returns a request in each fork, and here None."""
        self._server = os.fork()
        if self._server == 0:
            subprocess._fork_exec = _FORK_EXEC  # noqa: SLF001
            self._line.close()
            return _serve(self._servers_line)
        self._servers_line.close()
        return None

    def _start_server(self):
        self._server = os.posix_spawn(
            sys.executable,
            [sys.executable, "-P", __file__],
            self._environment,
            file_actions=[(os.POSIX_SPAWN_DUP2, self._servers_line.fileno(), 0)],
            setsid=True,
        )
        self._servers_line.close()

    def _fork_exec(self, *arguments):
        argv, _, _, kept, cwd, variables, stdin, _, _, stdout, _, stderr = arguments[:12]
        error_pipe, new_session, prepare = arguments[13], arguments[15], arguments[21]
        argv = [os.fsdecode(argument) for argument in argv]
        environment = dict(os.environb)
        if variables is not None:
            environment = dict(variable.split(b"=", 1) for variable in variables)
        starts_alike = _read_at_start(environment) == _read_at_start(self._environment)
        can_be_sent = isinstance(prepare, partial | None)
        if not (self.enabled and _is_ours(argv) and starts_alike and can_be_sent):
            return _FORK_EXEC(*arguments)
        sent = {n: n if given < 0 else given for n, given in enumerate((stdin, stdout, stderr))}
        sent |= {n: n for n in kept if n != error_pipe}
        request = Request(
            argv, os.path.abspath(cwd or "."), environment, [*sent], new_session, prepare
        )
        with self._lock:
            return self._ask(request, sent.values())

    def _ask(self, request, descriptors):
        """The server leaves the fork an orphan, and this process adopts it."""
        if self._server is None:
            self._start_server()
        ours, theirs = socket.socketpair()
        prctl = ctypes.CDLL(None).prctl
        prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        try:
            with ours:
                with theirs:
                    message = pickle.dumps(tuple(request))
                    socket.send_fds(self._line, [message], [theirs.fileno(), *descriptors])
                pid = ours.recv(32)
        finally:
            prctl(_PR_SET_CHILD_SUBREAPER, 0, 0, 0, 0)
        assert pid, "the fork server failed: try pytest --fresh-processes"
        return int(pid)


def can_fork():
    return sys.platform == "linux" and _FORK_EXEC is not None


def _is_ours(argv):
    is_module = argv[:3] == [sys.executable, "-P", "-m"] and argv[3].startswith(_PACKAGES)
    return is_module or argv[0] == _SUBSPAN


def _read_at_start(environment):
    return {key: value for key, value in environment.items() if key.startswith(_READ_AT_START)}


def _import_everything():
    for package in _PACKAGES:
        for module in pkgutil.walk_packages(
            importlib.import_module(package).__path__, package + "."
        ):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)


def _serve(line):
    """Returns a request in the fork that is to run it. The server ends with its line."""
    while True:
        message, descriptors, _, _ = socket.recv_fds(line, 2**20, 64)
        if not message:
            os._exit(0)
        reply, *given = descriptors
        pid_read, pid_write = os.pipe()
        if (parent := os.fork()) == 0:
            if (pid := os.fork()) != 0:
                os.write(pid_write, b"%d" % pid)
                os._exit(0)
            os.read(reply, 1)  # the caller hangs up once it is the parent
            line.detach()
            request = Request(*pickle.loads(message))
            _take_place(request, given)
            return request
        os.waitpid(parent, 0)
        os.write(reply, os.read(pid_read, 32))
        for descriptor in (pid_read, pid_write, *descriptors):
            os.close(descriptor)


def _take_place(request, given):
    """Do what Popen does between fork and exec."""
    above = max(*request.descriptors, *given) + 1
    moved = [fcntl.fcntl(descriptor, fcntl.F_DUPFD, above) for descriptor in given]
    for descriptor, number in zip(moved, request.descriptors, strict=True):
        os.dup2(descriptor, number)
    for number in set(range(max(moved) + 8)) - set(request.descriptors):
        os.closerange(number, number + 1)
    if request.new_session:
        os.setsid()
    os.chdir(request.cwd)
    if request.prepare:
        request.prepare()
    os.environb.clear()
    os.environb.update(request.environment)
    sys.stdin = sys.__stdin__ = os.fdopen(0, closefd=False)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", closefd=False)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)


def _run(argv):
    if argv[0] == _SUBSPAN:
        sys.argv = argv
        runpy.run_path(_SUBSPAN, run_name="__main__")
    else:
        sys.argv = argv[3:]
        sys.modules.pop(argv[3], None)
        runpy.run_module(argv[3], run_name="__main__", alter_sys=True)


def _exit(status):
    """End as Python does, short of taking every module apart, which copies all shared pages."""
    threading._shutdown()  # noqa: SLF001
    atexit._run_exitfuncs()  # noqa: SLF001
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def _main():
    gc.disable()
    _import_everything()
    gc.freeze()
    gc.enable()
    request = _serve(socket.socket(fileno=0))
    if request.argv[1:2] in (["run"], ["sweep"]):  # these start processes in their turn
        forks = Forks()
        if inner := forks.fork_server():
            request = inner
        else:
            atexit.register(forks.close)
    try:
        _run(request.argv)
    except SystemExit as end:
        if not isinstance(end.code, int):
            raise
        _exit(end.code)
    _exit(0)


if __name__ == "__main__":
    _main()
