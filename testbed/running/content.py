"""The file that a run sends, and where its peers keep what they decode."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from subspan.coding import Manifest, describe
from subspan.errors import InputError
from subspan.seeds import generator
from testbed.scenario.setup import Setup

_CHUNK = 2**20
_IN_MEMORY = 2**26  # the most that all copies together may take there


@dataclass(frozen=True)
class Content:
    path: Path
    manifest: Manifest
    spool: Path | None


def check_content(setup: Setup, folder: Path) -> None:
    """Refuse a shape of packets that cannot be, and copies that would not fit under `folder`."""
    settings = setup.scenario.content
    describe(b"", field=settings.field, packets=settings.packets, packet_size=setup.packet_size)
    total = setup.size * len(setup.topology.nodes)
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if total > _IN_MEMORY and total > (free := shutil.disk_usage(existing).free):
        raise InputError(
            f"the peers' copies need {total / 1e9:.1f} GB of disk and {free / 1e9:.1f} GB is free: "
            "send a smaller file, or put --out on another disk"
        )


def make_content(setup: Setup, scratch: Path) -> Content:
    settings = setup.scenario.content
    on_disk = settings.file is not None or setup.size * len(setup.topology.nodes) > _IN_MEMORY
    path = Path(settings.file) if settings.file else write_random(setup, scratch / "content")
    manifest = describe(
        path,
        field=settings.field,
        packets=settings.packets,
        packet_size=setup.packet_size,
        coding=settings.coding,
    )
    return Content(path, manifest, scratch if on_disk else None)


def write_random(setup: Setup, path: Path) -> Path:
    rng = generator(setup.scenario.seed, "content")
    with path.open("wb") as file:
        for start in range(0, setup.size, _CHUNK):
            file.write(rng.bytes(min(_CHUNK, setup.size - start)))
    return path
