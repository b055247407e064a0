"""`subspan fetch`."""

from __future__ import annotations

import atexit
import contextlib
import gc
import os
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from subspan.errors import InputError
from subspan.process import flags
from subspan.process.flags import flag
from subspan.process.garbage import uncollected
from subspan.process.terminal import JsonFlag, notify, print_json, print_lines

if TYPE_CHECKING:
    from subspan.protocol.http import Tls
    from testbed.sharing.download import Fetched


def fetch(
    address: str,
    out: str | Path | None = None,
    *,
    stay: float = 0.0,
    patience: float = 60.0,
    listen: str | None = None,
    advertise: str | None = None,
    invitation: str | None = None,
    tls: Tls | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Fetched:
    """Get a shared file into `out`, by default named for its hash. Called again, it resumes.

    `on_progress` is given the bytes held and the file's size.
    """
    import uvloop

    from subspan.process.blocking import block_on
    from subspan.process.tokens import INVITATION, read_key
    from subspan.protocol.http import Tls
    from testbed.sharing.download import Fetch
    from testbed.sharing.settings import split_link

    if not (stay >= 0 and patience > 0):
        raise InputError("--stay cannot be negative, and --patience must be above 0")
    registrar, sha256 = split_link(address)
    path = _destination(os.fspath(out or ""), f"subspan-{sha256[:12]}")
    invitation = invitation or read_key(INVITATION)
    told = on_progress or (lambda held, size: None)
    job = Fetch(registrar, sha256, path, invitation, patience, stay, told)
    return block_on(job.run(listen, advertise, tls or Tls()), uvloop.new_event_loop)


def _destination(out: str, usual_name: str) -> Path:
    if out == "-":
        raise InputError(
            "--out - is not possible: a download is checked, resumed and served to others from "
            "its file. Name a file, or write ./- for one of that name"
        )
    return Path(out, usual_name) if not out or out.endswith(("/", "/.")) else Path(out)


def command(
    address: Annotated[
        str, typer.Argument(metavar="ADDRESS", help="What `subspan share` printed.")
    ],
    out: Annotated[
        str | None, flag("out", "FILE", "Where to save it. In a FOLDER/ its hash is its name.")
    ] = None,
    stay: Annotated[float, flag("stay", "SECONDS", "Go on serving others for this long.")] = 0.0,
    patience: Annotated[
        float, flag("patience", "SECONDS", "Give up after so long without progress.")
    ] = 60.0,
    listen: Annotated[
        str | None, flag("listen", "HOST:PORT", "By default the address that faces the sharer.")
    ] = None,
    advertise: flags.Advertise = None,
    certificate: flags.Certificate = None,
    key: flags.Key = None,
    authority: flags.Authority = None,
    as_json: JsonFlag = False,
) -> None:
    """Get a shared file, serving others meanwhile. Run it again to resume.

    \b
    Example:
      subspan fetch ADDRESS --out talk.mp4
    """
    atexit.register(gc.freeze)  # a last collection would take a tenth of a second
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin as numpy loads
    with uncollected(), _no_authorities():
        import_module("testbed.sharing.download")
        gc.freeze()
    with _progress() as on_progress:
        fetched = fetch(
            address,
            out,
            stay=stay,
            patience=patience,
            listen=listen,
            advertise=advertise,
            tls=flags.tls_from(certificate, key, authority),
            on_progress=on_progress,
        )
    if as_json:
        print_json(fetched)
        return
    if fetched.name and Path(fetched.path) != Path(out or ""):
        notify(f"The sharer calls it {fetched.name!r}.")
    print_lines([f"{fetched.sha256}  {fetched.path}"])


@contextlib.contextmanager
def _no_authorities() -> Iterator[None]:
    """As it is imported, aiohttp reads the system's authorities. Our transport reads its own."""
    before = os.environ.get("SSL_CERT_FILE")
    os.environ["SSL_CERT_FILE"] = os.devnull
    try:
        yield
    finally:
        del os.environ["SSL_CERT_FILE"]
        if before is not None:
            os.environ["SSL_CERT_FILE"] = before


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line for each tenth elsewhere."""
    tenth = -1

    def write_line(held: int, size: int) -> None:
        nonlocal tenth
        if tenth < (tenth := max(tenth, 10 * held // size if size else 10)):
            notify(f"{held:,} of {size:,} bytes")

    if not sys.stderr.isatty():
        yield write_line
        return
    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    columns = rich.BarColumn, rich.DownloadColumn, rich.TransferSpeedColumn
    with rich.Progress(*(make() for make in columns), console=console, transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda held, size: bar.update(task, completed=held, total=size)
