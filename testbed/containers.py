"""`python -m testbed.containers ROLE`, which is what a compose file runs."""

import argparse
import asyncio
import logging
import os
import signal
import sys
import tempfile
from pathlib import Path
from typing import get_args

from subspan.errors import InputError, SubspanError
from subspan.logs import log_to_stderr
from subspan.plugins.loading import find_plugins
from subspan.protocol import events
from testbed.backends.child import raise_file_limit
from testbed.backends.containers import calls

log = logging.getLogger("testbed.containers")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m testbed.containers")
    parser.add_argument("role", choices=["observer", *get_args(calls.Role)])
    parser.add_argument("--listen", default=os.environ.get("SUBSPAN_LISTEN", "127.0.0.1:0"))
    parser.add_argument("--observer", default=f"http://observer:{calls.PORT}")
    observer = parser.add_argument_group("the observer's")
    observer.add_argument("--names", default="{role}", help="the DNS name of a role's containers")
    observer.add_argument("--peers", type=int, default=1, help="the fewest peers' containers")
    observer.add_argument("--patience", type=float, default=300.0, help="seconds with no newcomer")
    observer.add_argument("--fit", action="store_true", help="an overlay, a peer to a container")
    observer.add_argument("--runs", type=Path, default=Path("/runs"))
    observer.add_argument("--watch", help="HOST:PORT of the live view")
    observer.add_argument("--plugin", action="append", help="it is sent on to the other containers")
    return parser.parse_args()


async def _main(arguments: argparse.Namespace) -> int:
    task = asyncio.current_task()
    assert task is not None
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    if arguments.role == "observer":
        from testbed.observer import ObserverOptions, observe
        from testbed.results.owner import claim_as_owner

        out = claim_as_owner(arguments.runs)
        a, plugins = arguments, find_plugins(arguments.plugin)
        return await observe(
            ObserverOptions(a.listen, a.names, a.peers, a.patience, a.fit, out, a.watch, plugins)
        )
    from testbed.backends.containers.agent import Agent

    with tempfile.TemporaryDirectory(prefix="subspan-") as scratch:
        await Agent(arguments.role, arguments.listen, Path(scratch)).run(arguments.observer)
    return 0


def main() -> int:
    log_to_stderr()
    events.log.setLevel(logging.WARNING)  # the observer logs every container's events
    raise_file_limit()
    try:
        return asyncio.run(_main(_arguments()))
    except asyncio.CancelledError:
        log.info("stopped by a signal")
        return 0
    except SubspanError as error:
        log.error("%s", error)
        return 2 if isinstance(error, InputError) else 3
    except Exception:
        log.exception("the testbed failed")
        return 3
    finally:  # a container that is already ending must not die of a late `docker stop`
        signal.signal(signal.SIGTERM, signal.SIG_IGN)


if __name__ == "__main__":
    sys.exit(main())
