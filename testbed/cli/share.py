"""`subspan share`."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from subspan.process import flags
from subspan.process.flags import LOOPBACK
from subspan.process.terminal import notify
from subspan.process.tokens import INVITATION, TOKEN, read_key

if TYPE_CHECKING:
    from subspan.protocol.http import Tls
    from testbed.sharing.upload import Share


def share(
    file: str | Path,
    *,
    listen: str = LOOPBACK,
    advertise: str | None = None,
    token: str | None = None,
    tls: Tls | None = None,
    signed: bool = False,
) -> Share:
    """Offer a file until stopped. Beyond loopback, it makes a secret if it is given none."""
    import secrets

    from subspan.process.addresses import Place
    from subspan.protocol.access import Secret
    from subspan.protocol.http import Tls
    from subspan.protocol.http.transport import is_loopback, split_address
    from testbed.sharing.upload import Share

    token = token or read_key(TOKEN)
    if token is None and (advertise or not is_loopback(split_address(listen)[0])):
        token = secrets.token_urlsafe(24)
    return Share(Path(file), Place(listen, advertise), Secret(token), tls or Tls(), signed=signed)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to offer.")],
    listen: flags.Listen = LOOPBACK,
    advertise: flags.Advertise = None,
    certificate: flags.Certificate = None,
    key: flags.Key = None,
    authority: flags.Authority = None,
    signed: Annotated[
        bool, typer.Option("--signed", help="Sign every frame, so that blame is proof.")
    ] = False,
) -> None:
    """Offer a file, and print the address for `subspan fetch`.

    \b
    Example:
      subspan share talk.mp4 --listen 0.0.0.0:7000 --advertise hub
    """
    tls = flags.tls_from(certificate, key, authority)
    with (
        contextlib.suppress(KeyboardInterrupt),
        share(file, listen=listen, advertise=advertise, tls=tls, signed=signed) as shared,
    ):
        print(shared.address, flush=True)
        if shared.invitation and read_key(TOKEN) is None:  # there is no other way to learn it
            print(f"{INVITATION}={shared.invitation}", flush=True)
        notify(f"Sharing {file} until Ctrl-C.")
        shared.wait()
