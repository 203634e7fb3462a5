import pandas as pd
import pytest


@pytest.fixture
def bearings():
    """Millions of revolutions to failure of 23 ball bearings, from Raqab and Kundu's example."""
    times = """17.88 28.92 33.00 41.52 42.12 45.60 48.80 51.84 51.96 54.12 55.56 67.80 68.64 68.64
        68.88 84.12 93.12 98.64 105.12 105.84 127.92 128.04 173.40"""
    return [float(time) for time in times.split()]


@pytest.fixture
def frame_of():
    """One replicate of a simulated sample, as the table that a user would have."""

    def frame_of(sample, replicate=0):
        data = sample.to_data(replicate)
        frame = pd.DataFrame({"lower": data.lower, "upper": data.upper, "count": data.count})
        return frame if data.component is None else frame.assign(component=data.component + 1)

    return frame_of
