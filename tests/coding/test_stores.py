import contextlib
import errno
import os
import resource
import tracemalloc

import msgspec
import psutil
import pytest

from subspan.coding import DiskStore, MemoryStore, SourceFile, describe, stores
from subspan.errors import InputError
from subspan.seeds import generator

DATA = generator(1, "stores").bytes(247) + bytes(3)
PARTS = [DATA[:100], DATA[100:200], DATA[200:]]
MANIFEST = describe(DATA, field=65536, packets=4, packet_size=25)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


@pytest.fixture
def part(tmp_path):
    return tmp_path / "file.part"


@pytest.fixture(params=["memory", "disk"])
def store(request, path):
    return MemoryStore(MANIFEST) if request.param == "memory" else DiskStore(MANIFEST, path)


def finish(store):
    for data in PARTS[store.finished :]:
        assert store.sha256 is None
        store.append(data)
    assert (store.finished, store.sha256) == (3, MANIFEST.sha256)
    assert [store.read(index) for index in range(3)] == PARTS


@contextlib.contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_generations_go_in_whole_and_in_order(store):
    with pytest.raises(InputError, match="100 bytes, not 50"):
        store.append(PARTS[2])
    with pytest.raises(InputError, match="not among the 0 finished"):
        store.read(0)
    finish(store)
    with pytest.raises(InputError, match="complete"):
        store.append(b"")


def test_a_wrong_file_is_never_handed_over(store, path):
    store.append(PARTS[0])
    store.append(PARTS[1])
    with pytest.raises(InputError, match="not the manifest's"):
        store.append(bytes(50))
    assert (store.finished, store.sha256, path.exists()) == (2, None, False)
    finish(store)


def test_complete_from_the_start(path):
    path.write_bytes(DATA)
    for store in MemoryStore(MANIFEST, DATA), SourceFile(MANIFEST, path), DiskStore(MANIFEST, path):
        assert store.finished == 3
        finish(store)


def test_another_file_is_refused_and_left_alone(path):
    path.write_bytes(DATA[::-1])
    for kind, source in (MemoryStore, DATA[::-1]), (SourceFile, path), (DiskStore, path):
        with pytest.raises(InputError):
            kind(MANIFEST, source)
    assert path.read_bytes() == DATA[::-1]


@pytest.mark.parametrize("changed", [DATA[:-1], DATA[:-1] + b"!"], ids=["cut", "edited"])
def test_a_source_that_changes_says_so(path, changed):
    path.write_bytes(DATA)
    store = SourceFile(MANIFEST, path)
    path.write_bytes(changed)
    assert store.read(1) == PARTS[1]
    with pytest.raises(InputError, match="has changed: generation 2"):
        store.read(2)


@pytest.mark.parametrize(
    ("left", "finished"),
    [(b"", 0), (DATA[:150], 1), (PARTS[0] * 3, 1), (DATA[:-1], 2), (DATA, 3), (DATA + b"!", 3)],
    ids=["empty", "torn", "damaged", "zeros missing", "whole", "too long"],
)
def test_resumes_from_the_longest_good_prefix(path, part, left, finished):
    part.write_bytes(left)
    store = DiskStore(MANIFEST, path)
    assert store.finished == finished
    finish(store)
    assert path.read_bytes() == DATA and not part.exists()


def test_an_empty_file(path):
    store = DiskStore(describe(b"", field=256, packets=4), path)
    assert not path.exists()
    store.append(b"")
    assert (store.finished, store.read(0), path.read_bytes()) == (1, b"", b"")


@pytest.mark.parametrize("room", [0, 150, 249])
def test_a_write_that_runs_out_of_room_can_be_tried_again(path, room):
    store = DiskStore(MANIFEST, path)
    with pytest.raises(OSError, match="too large"), room_for(room):
        finish(store)
    assert (store.finished, path.exists()) == (room // 100, False)
    finish(store)
    assert path.read_bytes() == DATA


def test_a_part_damaged_on_the_way_never_becomes_the_file(path, part):
    store = DiskStore(MANIFEST, path)
    store.append(PARTS[0])
    part.write_bytes(bytes(100))
    with pytest.raises(InputError, match="not the manifest's"):
        finish(store)
    assert not path.exists()
    finish(DiskStore(MANIFEST, path))


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_not_replaced(path, monkeypatch, hard_links):
    def refuse(*_):
        raise OSError(errno.EPERM, "no hard links here")

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    store = DiskStore(MANIFEST, path)
    path.write_bytes(b"mine")
    with pytest.raises(FileExistsError, match="appeared meanwhile"):
        finish(store)
    assert path.read_bytes() == b"mine"
    path.unlink()
    finish(store)
    assert path.read_bytes() == DATA


def test_a_large_file_is_streamed_with_nothing_left_open(path, tmp_path):
    path.write_bytes(generator(1).bytes(16 << 20))
    tracemalloc.start()
    manifest = describe(path, field=65536, packets=8)
    source, copy = SourceFile(manifest, path), DiskStore(manifest, tmp_path / "copy")
    for index in range(manifest.generations):
        copy.append(source.read(index))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert copy.sha256 == manifest.sha256
    assert peak < 2 << 20
    assert not [file for file in psutil.Process().open_files() if str(tmp_path) in file.path]


CHECKPOINTED = describe(DATA, field=256, packets=4, packet_size=25, checkpoints=True)


def test_checkpoints_tell_the_next_generation_and_resume(path):
    store = DiskStore(CHECKPOINTED, path)
    assert not store.comes_next(PARTS[1]) and store.comes_next(PARTS[0])
    store.append(PARTS[0])
    assert not store.comes_next(PARTS[0])
    resumed = DiskStore(CHECKPOINTED, path)
    assert resumed.finished == 1
    finish(resumed)


def test_checkpoints_do_not_stand_in_for_the_files_hash(path):
    store = DiskStore(msgspec.structs.replace(CHECKPOINTED, sha256="0" * 64), path)
    with pytest.raises(InputError, match="SHA-256"):
        for data in PARTS:
            assert store.comes_next(data)
            store.append(data)
    assert not path.exists()


def test_a_download_that_changed_after_it_was_hashed_is_not_handed_over(path, part):
    store = DiskStore(CHECKPOINTED, path)
    store.append(PARTS[0])
    store.append(PARTS[1])
    part.write_bytes(PARTS[1] + PARTS[0])
    with pytest.raises(InputError, match="SHA-256"):
        store.append(PARTS[2])
    assert not path.exists()


@pytest.mark.parametrize("damaged_after", [None, 0, 4])
def test_a_large_download_is_read_back_only_if_somebody_else_wrote_to_it(
    monkeypatch, path, part, damaged_after
):
    size = 1 << 22
    data = bytes(range(251)) * (6 * size // 251)
    store = DiskStore(describe(data, field=256, packets=4, packet_size=size // 4), path)
    reads = []
    monkeypatch.setattr(stores, "open_file", lambda name: reads.append(name) or open(name, "rb"))  # noqa: SIM115
    for index in range(5):
        store.append(data[index * size : (index + 1) * size])
        if index == damaged_after:
            with part.open("r+b") as file:  # at once, and with no change of length
                file.write(b"\xff")
    if damaged_after is None:
        store.append(data[5 * size :])
        assert path.read_bytes() == data and bool(reads) != hasattr(os, "posix_fadvise")
    else:
        with pytest.raises(InputError, match="SHA-256"):
            store.append(data[5 * size :])
        assert not path.exists()
