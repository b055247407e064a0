"""Network namespaces that are joined only by relay.c.

The namespaces have no names. Only open descriptors and processes hold them, so the kernel removes
them however a run ends, SIGKILL included.
"""

import contextlib
import ctypes
import fcntl
import os
import shutil
import struct
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from .cases import QUEUE_MS

MOST_HOSTS = 16
_CLONE_NEWNET = 0x40000000
_TUNSETIFF, _IFF_TUN, _IFF_NO_PI = 0x400454CA, 0x1, 0x1000
_STATS = struct.Struct(f"{5 + MOST_HOSTS}d")


class Carried(NamedTuple):
    bytes: float
    packets: float
    queue_drops: float
    seconds_late: float
    latest: float


def address(host):
    return f"10.77.0.{host + 1}"


def libc(name, *arguments):
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments):
        raise OSError(ctypes.get_errno(), f"{name}: {os.strerror(ctypes.get_errno())}")


def why_not():
    """What this machine lacks for such a network, or None."""
    if sys.platform != "linux" or os.geteuid():
        return "network namespaces need root on Linux"
    for program, package in ("ip", "iproute2"), ("gcc", "gcc"), ("unshare", "util-linux"):
        if not shutil.which(program):
            return f"{package} is not installed"
    if not os.path.exists("/dev/net/tun"):
        return "there is no /dev/net/tun"
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        return "root may not make network namespaces here"
    return None


def build_relay(folder):
    source, relay = Path(__file__).with_name("relay.c"), folder / "relay"
    subprocess.run(["gcc", "-O2", "-Wall", "-o", relay, source], check=True)
    return relay


def hurry(process, priority):
    """Without real-time priority, a busy machine makes packets and clocks milliseconds late."""
    with contextlib.suppress(PermissionError):  # the outcome's lateness will show it
        policy = os.SCHED_RR | os.SCHED_RESET_ON_FORK
        os.sched_setscheduler(process, policy, os.sched_param(priority))


class Network(contextlib.ExitStack):
    """The case's hosts, and one more, the `hub`, that each of them reaches with no delay."""

    def __init__(self, case, seed, relay):
        super().__init__()
        if not 2 <= case.hosts <= MOST_HOSTS:
            raise ValueError(f"a network has 2 to {MOST_HOSTS} hosts, not {case.hosts}")
        self.hub = case.hosts
        self._bytes_a_second = case.mbit * 1e6 / 8
        self._command = [relay, case.mbit, case.ms, case.loss, QUEUE_MS, seed]

    def __enter__(self):
        try:
            self._namespaces, tuns = zip(*map(self._add_host, range(self.hub + 1)), strict=True)
            self._start_relay(tuns)
        except BaseException:
            self.close()
            raise
        return self

    def enter(self, host):
        """Move the calling thread to that host."""
        libc("setns", self._namespaces[host], _CLONE_NEWNET)

    def carried(self):
        counted, *others = _STATS.unpack(os.pread(self._stats, _STATS.size, 0))
        now = time.monotonic()
        queued = sum(max(idle_at - now, 0) for idle_at in others[4:]) * self._bytes_a_second
        return Carried(counted - queued, *others[:4])

    def _open(self, path, flags=os.O_RDONLY):
        self.callback(os.close, descriptor := os.open(path, flags))
        return descriptor

    def _add_host(self, host):
        home = self._open("/proc/thread-self/ns/net")
        libc("unshare", _CLONE_NEWNET)
        try:
            tun = self._open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
            fcntl.ioctl(tun, _TUNSETIFF, struct.pack("16sH22x", b"wan", _IFF_TUN | _IFF_NO_PI))
            commands = (
                "link set lo up\n"
                f"addr add {address(host)}/24 dev wan noprefixroute\n"
                "link set wan up txqueuelen 5000\n"
                "route add 10.77.0.0/24 dev wan congctl cubic\n"  # whatever this kernel prefers
            )
            subprocess.run(["ip", "-batch", "-"], input=commands, text=True, check=True)
            Path("/proc/sys/net/ipv4/tcp_no_metrics_save").write_text("1")
            return self._open("/proc/thread-self/ns/net"), tun
        finally:
            libc("setns", home, _CLONE_NEWNET)

    def _start_relay(self, tuns):
        self._stats = os.memfd_create("stats")
        self.callback(os.close, self._stats)
        os.ftruncate(self._stats, 4096)
        shared = self._stats, *tuns
        command = [str(each) for each in (*self._command, *shared)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        relay = self.enter_context(subprocess.Popen(command, pass_fds=shared, **pipes))
        self.callback(relay.kill)
        if not relay.stdout.readline():
            raise RuntimeError("the relay did not start")
        hurry(relay.pid, 2)
