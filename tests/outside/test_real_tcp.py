"""The harness of `benchmarks.real_tcp` and `benchmarks.prediction`, on a small network."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.wan.cases import KIB, Case, Run
from benchmarks.wan.network import Network, address, build_relay, why_not
from benchmarks.wan.runs import measure

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def namespaces():
    if reason := why_not():
        pytest.skip(reason)


def test_packets_pay_the_uplink_and_the_delay_and_are_counted(tmp_path):
    def socket_on(host):
        network.enter(host)
        return socket.socket(type=socket.SOCK_DGRAM)

    case = Case(2, "line", 0, mbit=1, ms=200)
    with Network(case, 1, build_relay(tmp_path)) as network:
        with ThreadPoolExecutor(1) as thread:  # which stays in the namespace until it ends
            sender, receiver = thread.map(socket_on, (0, 1))
        with sender, receiver:
            receiver.bind((address(1), 7000))
            receiver.settimeout(10)
            began = time.monotonic()
            for _ in range(10):
                sender.sendto(bytes(972), receiver.getsockname())  # 1,000 bytes with its headers
            for _ in range(10):
                receiver.recv(2000)
            assert time.monotonic() - began > 0.2 + 10 * 8000 / 1e6
        assert network.carried().bytes == 10 * 1000


def test_standalone_peers_and_share_spread_a_file_over_real_tcp():
    case = Case(3, "line", 256 * KIB, mbit=2, ms=5, loss=0.01)
    outcomes = dict(measure([Run("coded", case), Run("share", case)], jobs=2))
    assert [outcome.error for outcome in outcomes.values()] == ["", ""]
    for outcome in outcomes.values():
        assert len(outcome.seconds) == 2
        assert min(outcome.seconds) > 8 * case.size / 2e6
        assert 1 < outcome.overhead(case) < 4
