import pytest

from speclib.ingest.files.source import Source


@pytest.fixture
def source(tmp_path):
    """Write the text as a CSV file, and return its source."""

    def write(text):
        path = tmp_path / "a.csv"
        path.write_text(text, encoding="utf-8")
        return Source.from_file(path)

    return write
