import numpy as np
import pytest

from burrsim.data.options import ReadOptions
from burrsim.data.read import read_data


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file."""

    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, ReadOptions(**options))

    return read


@pytest.fixture
def brief():
    """Data in a line: "2 3+ 4..5x6" is a failure, a survivor and six failures in an interval."""

    def row(lower, upper, count):
        end = "" if lower == upper else "+" if np.isinf(upper) else f"..{upper:.10g}"
        return f"{lower:.10g}{end}" + (f"x{count}" if count != 1 else "")

    return lambda data: " ".join(map(row, data.lower, data.upper, data.count))
