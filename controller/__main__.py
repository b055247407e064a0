"""`python -m controller`, which is also `subspan controller`."""

from controller.cli import command
from subspan.process.command import run_service

if __name__ == "__main__":
    run_service(command, "controller")
