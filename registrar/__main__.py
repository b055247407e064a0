"""`python -m registrar`, which is also `subspan registrar`."""

from registrar.cli import command
from subspan.process.command import run_service

if __name__ == "__main__":
    run_service(command, "registrar")
