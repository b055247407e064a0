"""A machine that is short of open files or ports adapts, or says what is short."""

import errno
import json
import resource
import socket
import subprocess
from functools import partial

import pytest

import testbed
from peer.clocks import Clock
from peer.config import PeerConfig
from peer.service import PeerService
from subspan.coding import MemoryStore
from subspan.errors import InputError
from subspan.protocol.http import HttpTransport
from testbed.backends import capacity
from tests.support import NO_REPORT, SUBSPAN


@pytest.mark.slow
def test_workers_are_added_when_one_cannot_open_enough_files(tmp_path):
    arguments = "run --topology overlay:60 --workers 1 --set content.size=1 --json"
    done = subprocess.run(
        [SUBSPAN, *arguments.split(), NO_REPORT],
        cwd=tmp_path,
        capture_output=True,
        preexec_fn=partial(resource.setrlimit, resource.RLIMIT_NOFILE, (64, 400)),
    )
    result = json.loads(done.stdout)
    assert result["ok"] and result["workers"] > 1 and "only 400 files" in result["notices"][-1]


def test_too_few_ports_are_refused_before_anything_is_written(tmp_path, monkeypatch):
    (ports := tmp_path / "range").write_text("40000\t40049\n")
    monkeypatch.setattr(capacity, "_PORT_RANGE", ports)
    with pytest.raises(InputError, match="only 50 ports, too few for 60 peers"):
        testbed.run(topology="overlay:60", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
    assert testbed.run(topology="overlay:60", transport="memory", settings={"content.size": 1}).ok


async def test_running_out_of_ports_is_told_from_one_port_being_taken(monkeypatch):
    def in_use(*_, **__):
        raise OSError(errno.EADDRINUSE, "Address already in use")

    monkeypatch.setattr(socket, "create_server", in_use)
    service = PeerService(PeerConfig("a"), MemoryStore, Clock())
    with pytest.raises(InputError, match="no free port"):
        await HttpTransport().serve(service)
    with pytest.raises(InputError, match="already in use"):
        await HttpTransport().serve(service, "127.0.0.1:4000")
