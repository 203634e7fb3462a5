"""A block's edges key its generators, so moving one would change the samples of a seed."""

import pytest

from burrsim.sampling.streams import Streams, block_around, blocks_covering, fingerprint

FULL_BLOCKS = {
    **{1: 20_000, 40: 20_000, 41: 10_000, 80: 10_000, 81: 5_000, 161: 2_000, 401: 1_000},
    **{801: 500, 1_601: 200, 4_001: 100, 8_001: 50, 16_001: 20, 40_001: 10, 80_001: 5},
    **{160_001: 2, 400_001: 1, 1_000_000: 1},
}


@pytest.mark.parametrize(("n", "size"), FULL_BLOCKS.items())
def test_blocks_have_the_released_sizes(n, size):
    assert block_around(n, 8 * size - 1) == range(7 * size, 8 * size)


@pytest.mark.parametrize(
    ("n", "stops"),
    [(20, [200, 1_000, 2_000, 5_000, 10_000, 20_000, 40_000]), (1_000, [200, 500, 1_000, 1_500])],
)
def test_the_first_blocks_are_small_and_all_tile_the_replicates(n, stops):
    expected = list(map(range, [0, *stops], stops))
    assert list(blocks_covering(n, range(stops[-1]))) == expected
    assert list(blocks_covering(n, range(stops[0], stops[-2] + 1))) == expected[1:]


def test_a_generator_depends_on_its_key_start_and_purpose_alone():
    def first(key="a", block=range(200), purpose="lifetimes"):
        return Streams(key, block).generator(purpose).random()

    assert first() == first(block=range(100))
    assert len({first(), first(key="b"), first(block=range(1, 200)), first(purpose="truth")}) == 4


def test_the_fingerprint_is_that_of_the_released_stores():
    """With any other, they could not be resumed."""
    assert fingerprint() == "98f53cc30ca1ed67"
