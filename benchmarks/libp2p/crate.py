"""The crate's peers, each a process of `node.rs` on a host of its own."""

import os
import shutil
import subprocess
import time
from pathlib import Path

from benchmarks.wan.hosts import die_with
from benchmarks.wan.network import address

HERE = Path(__file__).parent
_MESH_SECONDS = 3  # for the connections, and a few heartbeats


def build(folder):
    """In a copy, so that no lock file is left among the sources."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in "Cargo.toml", "node.rs":
        shutil.copy2(HERE / name, folder)
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=folder, check=True)
    return folder / "target" / "release" / "gossip_node"


def _listen(host):
    return f"/ip4/{address(host)}/tcp/7000"


def _peer(line, program, host):
    """Passes orders on until None. It then says when the message came, and later how often more."""
    parent, pipe = os.getpid(), subprocess.PIPE
    node = subprocess.Popen(
        [program, _listen(host)],
        stdin=pipe,
        stdout=pipe,
        text=True,
        preexec_fn=lambda: die_with(parent),
    )
    if not node.stdout.readline():
        raise RuntimeError("the crate's peer did not start")
    line.send(None)
    while order := line.recv():
        print(order, file=node.stdin, flush=True)
    line.send(float(node.stdout.readline().split()[1]))
    line.recv()
    node.stdin.close()
    line.send(len(node.stdout.readlines()))


def spread(case, start, program):
    """When hosts 1, 2, ... had the message, and how many duplicates they got in all."""
    hosts = [start(host, _peer, program, host) for host in range(case.hosts)]
    for host in hosts:
        host.hear()
    for one, other in case.graph().edges:
        hosts[one].tell(f"dial {_listen(other)}")
    time.sleep(_MESH_SECONDS)
    began = time.time()
    hosts[0].tell(f"publish 0 {case.size}")
    receivers = hosts[1:]
    for host in receivers:
        host.tell()
    seconds = [host.hear() - began for host in receivers]
    time.sleep(case.draining)
    for host in receivers:
        host.tell()
    return seconds, sum(host.hear() for host in receivers)
