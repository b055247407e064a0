"""The file that a run sends, and where its peers keep what they decode."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from subspan.coding import Manifest, describe
from subspan.errors import InputError
from subspan.scenario import schema
from subspan.seeds import generator

_CHUNK = 2**20
_IN_MEMORY = 2**26  # the most that all copies together may take there


@dataclass(frozen=True)
class Content:
    path: Path
    manifest: Manifest
    spool: Path | None


def check_content(settings: schema.Content, total: int, folder: Path) -> None:
    """Refuse a shape of packets that cannot be, and `total` bytes that do not fit in `folder`."""
    settings.describe(b"")
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if total > _IN_MEMORY and total > (free := shutil.disk_usage(existing).free):
        raise InputError(
            f"the peers' copies need {total / 1e9:.1f} GB of disk and {free / 1e9:.1f} GB is free: "
            "send a smaller file, or put --out on another disk"
        )


def make_content(
    settings: schema.Content, size: int, copies: int, seed: int, scratch: Path
) -> Content:
    path = Path(settings.file or scratch / "content")
    if not settings.file:
        rng = generator(seed, "content")
        with path.open("wb") as file:
            for start in range(0, size, _CHUNK):
                file.write(rng.bytes(min(_CHUNK, size - start)))
    on_disk = settings.file is not None or size * copies > _IN_MEMORY
    manifest = describe(
        path,
        field=settings.field,
        packets=settings.packets,
        packet_size=settings.packet_bytes(),
        coding=settings.coding,
        checkpoints=on_disk,
    )
    return Content(path, manifest, scratch if on_disk else None)
