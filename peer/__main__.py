"""`python -m peer`, which is also `subspan peer`."""

from peer.cli import command
from subspan.process.command import run_service

if __name__ == "__main__":
    run_service(command, "peer")
