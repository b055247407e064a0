"""The flags that several services share. Each is also a SUBSPAN_* variable."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from subspan.process.running import Running
    from subspan.protocol.http import Tls

LOOPBACK = "127.0.0.1:0"


def flag(name: str, metavar: str, about: str) -> Any:
    variable = f"SUBSPAN_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, metavar=metavar, help=about)


Listen = Annotated[str, flag("listen", "HOST:PORT", "Where to listen; port 0 is any.")]
Advertise = Annotated[str | None, flag("advertise", "HOST[:PORT]", "Where others reach it.")]
ScenarioFile = Annotated[
    Path | None, flag("scenario", "FILE", "The swarm's settings, the same for all.")
]
Assignments = Annotated[
    list[str] | None, flag("set", "TABLE.KEY=VALUE", "Change one key; `subspan keys` lists them.")
]
Plugins = Annotated[
    list[str] | None, flag("plugin", "FILE_OR_MODULE", "Load this code of your own.")
]
Certificate = Annotated[Path | None, flag("tls-cert", "FILE", "Serve HTTPS with this certificate.")]
Key = Annotated[Path | None, flag("tls-key", "FILE", "The certificate's private key.")]
Authority = Annotated[Path | None, flag("tls-ca", "FILE", "Trust only this certificate authority.")]


def tls_from(certificate: Path | None, key: Path | None, authority: Path | None) -> Tls:
    from subspan.protocol.http import Tls

    return Tls(certificate, key, authority)


def settings_from(assignments: list[str] | None) -> dict[str, Any]:
    from subspan.scenario.reading import parse_settings

    return parse_settings(assignments or [])


def serve_until_signalled(start: Callable[[], Running]) -> None:
    """Print the address once it answers there. Ctrl-C and SIGTERM are the ways to end well."""
    from subspan.logs import log_to_stderr

    log_to_stderr()
    with contextlib.suppress(KeyboardInterrupt), start() as running:
        print(running.address, flush=True)
        running.wait()
