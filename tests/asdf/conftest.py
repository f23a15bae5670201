import pytest


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "some.file").write_bytes(content.encode() if type(content) is str else content)
        return tmp_path / "some.file"

    return write
