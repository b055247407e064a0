"""Services as real processes, and a way to wait for what they say of themselves."""

import json
import os
import socket
import subprocess
import time
import urllib.request

from tests.support import SUBSPAN

TOKEN = "an-operator-token-for-tests"
QUICK = {"protocol.slot_seconds": 0.005, "content.packets": 16}


def until(condition, seconds=90):
    """Another process has no event to wait on, so it is asked until it says yes."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)
    return value


def get(url):
    with urllib.request.urlopen(url, timeout=30) as reply:
        return reply.read().decode()


def status(address):
    return json.loads(get(f"{address}/v1/status"))


class Processes:
    def __init__(self, folder):
        self._folder = folder
        self._started = []
        self._held = []

    def reserve(self):
        """An address at which nobody listens yet, and which nobody else will be given."""
        self._held.append(holder := socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{holder.getsockname()[1]}"

    def start(self, *arguments, program=SUBSPAN, **environment):
        log = self._folder / f"{len(self._started)}.log"
        with log.open("w") as errors:
            process = subprocess.Popen(
                [program, *map(str, arguments)],
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                cwd=self._folder,
                env=os.environ | {key: str(value) for key, value in environment.items()},
            )
        process.log = log
        self._started.append(process)
        return process

    def serve(self, *arguments, **environment):
        process = self.start(*arguments, **environment)
        process.address = process.stdout.readline().strip()
        assert process.address, process.log.read_text()
        return process

    def close(self):
        for process in self._started:
            process.kill()
            process.communicate()
        for holder in self._held:
            holder.close()
