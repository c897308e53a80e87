import pytest

from assayd_drivers.files import Hints, read


@pytest.fixture(scope="module")
def reading(tmp_path_factory):
    """Reads content from a file whose name says nothing of it."""
    folder = tmp_path_factory.mktemp("reading")

    def read_content(content, name="scan.0", **hints):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(folder / name, Hints(**hints))

    return read_content
