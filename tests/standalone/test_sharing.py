import errno
import hashlib
import json
import random

import pytest

import testbed
from subspan.coding import DiskStore
from subspan.errors import InputError, RunError
from subspan.protocol.http import Tls
from testbed.sharing.settings import packet_size
from tests.standalone.support import TOKEN, until
from tests.support import subspan


@pytest.mark.slow
def test_a_killed_fetch_resumes(processes, tmp_path):
    (tmp_path / "large").write_bytes(data := random.Random(2).randbytes(5 * 2**23 + 1))
    share = processes.serve("share", "large")
    stayer = processes.start("fetch", share.address, "--out", "a", "--stay", 600)
    victim, part = processes.start("fetch", share.address, "--out", "b"), tmp_path / "b.part"
    until(lambda: part.exists() and part.stat().st_size >= 2**23)
    victim.kill()
    victim.wait()
    assert not (tmp_path / "b").exists()
    until((tmp_path / "a").exists)
    done = subspan("fetch", share.address, "--out", "b", "--json", cwd=tmp_path)
    told = json.loads(done.stdout)
    assert told["resumed"] >= 32 * packet_size(len(data))
    assert told["sha256"] == hashlib.sha256(data).hexdigest()
    assert f"{len(data):,} of {len(data):,} bytes" in done.stderr
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes() == data
    assert not part.exists() and stayer.poll() is None
    share.terminate()
    assert share.wait(30) == 0


async def test_the_sharers_name_for_a_file_picks_no_path(tmp_path, monkeypatch):
    (tmp_path / ".profile").write_bytes(b"not welcome")
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    with testbed.share(tmp_path / ".profile") as shared:
        fetched = testbed.fetch(shared.address)
    assert fetched.name == ".profile"
    assert [path.name for path in (tmp_path / "home").iterdir()] == [fetched.path]
    assert fetched.path == f"subspan-{hashlib.sha256(b'not welcome').hexdigest()[:12]}"


def test_an_empty_file_is_shared(tmp_path):
    (tmp_path / "empty").touch()
    with testbed.share(tmp_path / "empty") as shared:
        assert testbed.fetch(shared.address, tmp_path / "copy").size == 0
    assert (tmp_path / "copy").read_bytes() == b""


def test_a_secret_and_tls_keep_strangers_out(original, tmp_path, tls):
    with testbed.share(original.path, token=TOKEN, tls=tls) as shared:
        assert shared.address.startswith("https:") and shared.invitation not in shared.address
        for invitation in (None, "a-wrong-one"):
            with pytest.raises(InputError, match="SUBSPAN_INVITATION"):
                testbed.fetch(shared.address, tmp_path / "copy", invitation=invitation, tls=tls)
        with pytest.raises(InputError, match="CERTIFICATE"):
            testbed.fetch(shared.address, tmp_path / "copy", tls=Tls())
        testbed.fetch(shared.address, tmp_path / "copy", invitation=shared.invitation, tls=tls)
    assert (tmp_path / "copy").read_bytes() == original.data


def test_only_the_file_in_the_address_is_taken(original, tmp_path):
    with testbed.share(original.path) as shared, pytest.raises(InputError, match="another file"):
        testbed.fetch(shared.address.replace(original.sha256, "0" * 64), tmp_path / "copy")
    assert list(tmp_path.iterdir()) == [original.path]


def test_an_existing_file_is_never_replaced(processes, original):
    nobody = processes.reserve()
    assert testbed.fetch(f"{nobody}/{original.sha256}", original.path).resumed == 50_001
    with pytest.raises(InputError, match="left as it is"):
        testbed.fetch(f"{nobody}/{'0' * 64}", original.path)
    assert original.path.read_bytes() == original.data


def test_two_fetches_do_not_write_one_file(processes, tmp_path):
    address = f"{processes.reserve()}/{'0' * 64}"
    first = processes.start("fetch", address, "--out", "copy")
    until(lambda: "the registrar" in first.log.read_text())
    with pytest.raises(InputError, match="another fetch"):
        testbed.fetch(address, tmp_path / "copy")


def test_fetch_gives_up_on_a_sharer_that_is_not_there(processes, tmp_path):
    with pytest.raises(RunError, match=r"nothing came for 0\.3 s \(the registrar: "):
        testbed.fetch(f"{processes.reserve()}/{'0' * 64}", tmp_path / "copy", patience=0.3)


def test_share_ends_when_its_file_changes(original, tmp_path):
    shared = testbed.share(original.path)
    original.path.write_bytes(b"something else")
    with pytest.raises(RunError):
        testbed.fetch(shared.address, tmp_path / "copy", patience=1)
    with pytest.raises(InputError, match="has changed"):
        shared.wait()
    assert not (tmp_path / "copy").exists()


def test_a_failed_write_ends_fetch_at_once_and_it_resumes_later(tmp_path, monkeypatch):
    (tmp_path / "file").write_bytes(data := random.Random(3).randbytes(2**19))
    append, shown = DiskStore.append, []

    def until_full(store, generation):
        if store.finished == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        append(store, generation)

    with testbed.share(tmp_path / "file") as shared:
        with monkeypatch.context() as patch, pytest.raises(RunError, match=r"No space.*resume"):
            patch.setattr(DiskStore, "append", until_full)
            testbed.fetch(
                shared.address, tmp_path / "copy", on_progress=lambda *at: shown.append(at)
            )
        assert all(held < size for held, size in shown)
        assert testbed.fetch(shared.address, tmp_path / "copy").resumed == 2**18
    assert (tmp_path / "copy").read_bytes() == data


def test_out_may_be_a_folder_and_cannot_be_the_standard_output(original, tmp_path):
    with testbed.share(original.path) as shared:
        assert not subspan("fetch", shared.address, "--out", "new/", cwd=tmp_path).returncode
        refused = subspan("fetch", shared.address, "--out", "-", cwd=tmp_path)
    assert (tmp_path / f"new/subspan-{original.sha256[:12]}").read_bytes() == original.data
    assert refused.returncode == 2 and "Name a file" in refused.stderr
    assert not (tmp_path / "-").exists()
