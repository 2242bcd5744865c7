import pytest

from kohdesign.tables.table import read_table


@pytest.fixture
def read(save):
    """Read text or bytes as a table."""

    def read(content, required=("x", "y"), optional=()):
        return read_table(save("table.csv", content), required, optional)

    return read
