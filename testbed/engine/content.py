"""The file or the messages that a run sends."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from subspan.coding import Manifest, get_field
from subspan.coding.manifest import default_packet_size
from subspan.errors import InputError
from subspan.scenario.schema import Content as Settings
from subspan.seeds import generator
from testbed.scenario.setup import Setup

_CHUNK = 2**20
_UNCHECKED = 2**26  # bytes, below which the disk is taken to have room
_CARRIED_SYMBOLS = 128  # more than the polluted dimensions that a buffer can hold


@dataclass(frozen=True)
class Content:
    path: Path
    manifest: Manifest
    spool: Path | None  # where each peer writes its own copy of a real file


def check_content(setup: Setup, folder: Path) -> None:
    """Refuse a shape of packets that cannot be, and bytes that do not fit in `folder`."""
    settings = setup.scenario.content
    settings.describe(b"")
    total = setup.size * (len(setup.topology.nodes) if settings.file else settings.messages)
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if total > _UNCHECKED and total > (free := shutil.disk_usage(existing).free):
        raise InputError(
            f"the content and its copies need {total / 1e9:.1f} GB of disk and {free / 1e9:.1f} GB "
            "is free: send less, or put --out on another disk"
        )


def make_content(setup: Setup, scratch: Path) -> Content:
    scenario, settings = setup.scenario, setup.scenario.content
    if settings.file and scenario.testbed.payloads:
        manifest = settings.describe(Path(settings.file), checkpoints=True, hashed=setup.hashed)
        return Content(Path(settings.file), manifest, scratch)
    packet = settings.packet_bytes() or default_packet_size(setup.size, settings.n)
    carried = packet if scenario.testbed.payloads else min(packet, _few_bytes(settings))
    size = length = setup.size if carried == packet else -(-setup.size // packet) * carried
    if settings.is_stream:  # each message begins a generation
        length = max(1, -(-size // (settings.n * carried))) * settings.n * carried
    path, rng = scratch / "content", generator(scenario.seed, "content")
    with path.open("wb") as file:
        for _ in range(settings.messages):
            for start in range(0, size, _CHUNK):
                file.write(rng.bytes(min(_CHUNK, size - start)))
            file.write(bytes(length - size))
    manifest = replace(settings, packet_size=carried).describe(path, hashed=setup.hashed)
    whole = manifest.generations * settings.n * packet if settings.is_stream else setup.size
    manifest = replace(
        manifest,
        size=whole,
        packet_size=packet,
        carried=0 if carried == packet else carried,
        messages=settings.messages * settings.is_stream,
    )
    return Content(path, manifest, None)


def _few_bytes(settings: Settings) -> int:
    bits = get_field(settings.q).order.bit_length() - 1
    return max(64, _CARRIED_SYMBOLS * bits // 8)
