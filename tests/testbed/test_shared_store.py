import pytest

from subspan.coding import describe
from testbed.engine.store import SharedStore

DATA = bytes(range(256))


@pytest.mark.parametrize("first", [DATA[:128], bytes(128)])
def test_only_a_true_copy_gets_the_file_s_hash(first, tmp_path):
    (path := tmp_path / "content").write_bytes(DATA)
    manifest = describe(DATA, field=256, packets=2, packet_size=64)
    store = SharedStore(manifest, str(path), whole=False)
    store.append(first)
    assert store.sha256 is None
    store.append(DATA[128:])
    assert (store.sha256 == manifest.sha256) == (first == DATA[:128])
