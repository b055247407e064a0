"""A forked process on one host of a network."""

import multiprocessing
import os
import signal
import sys
import traceback
from pathlib import Path

from .network import libc

_PR_SET_PDEATHSIG = 1
_ANSWER_SECONDS = 30


def die_with(parent):
    libc("prctl", _PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def fork(job):
    """The id of a process that does the job, and that does not outlive this one."""
    parent = os.getpid()
    if child := os.fork():
        return child
    try:
        die_with(parent)
        job()
        os._exit(0)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)


class Host:
    """Runs `role(line, *arguments)`, where `line` leads here, until the network closes."""

    def __init__(self, network, number, folder, role, *arguments):
        def live():
            os.dup2(os.open(self._log, os.O_WRONLY | os.O_APPEND), 2)
            os.dup2(2, 1)
            network.enter(number)
            role(far_end, *arguments)
            signal.pause()

        self._number, self._log = number, folder / f"{number}.log"
        self._log.touch()
        self._line, far_end = multiprocessing.Pipe()
        self._id = fork(live)
        far_end.close()
        network.callback(self._end)

    def tell(self, message=None):
        self._line.send(message)

    def hear(self):
        if not self._line.poll(_ANSWER_SECONDS):
            raise self._failure("does not answer")
        try:
            return self._line.recv()
        except EOFError:
            raise self._failure("has ended") from None

    def check_alive(self):
        if os.waitid(os.P_PID, self._id, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            raise self._failure("has ended")

    def scheduling(self):
        """By thread: nanoseconds on a core, nanoseconds in wait for one, and turns on one."""
        threads = {}
        for thread in Path(f"/proc/{self._id}/task").iterdir():
            try:
                threads[thread.name] = [*map(int, (thread / "schedstat").read_text().split())]
            except (FileNotFoundError, ProcessLookupError):
                continue  # it has just ended
        return threads

    def _failure(self, what):
        last_line = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
        return RuntimeError(f"host {self._number} {what}: {last_line[:500]}")

    def _end(self):
        os.kill(self._id, signal.SIGKILL)
        os.waitpid(self._id, 0)
        self._line.close()


def note_imports(path):
    """From now on, this process and its forks list in that file each module that they import."""

    class Listener:
        @staticmethod
        def find_spec(name, *_):
            with open(path, "a") as file:
                print(name, file=file)

    sys.meta_path.insert(0, Listener)
