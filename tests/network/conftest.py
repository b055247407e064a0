import pytest

from subspan.network import load_topology


@pytest.fixture
def write(tmp_path):
    def write(content, name="graph"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def read(write):
    return lambda content, name="graph", **options: load_topology(write(content, name), **options)
