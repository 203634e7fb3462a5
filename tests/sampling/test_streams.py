"""A block's edges key its generators, so moving one would change the samples of a seed."""

import pytest

from burrsim.sampling.streams import Streams, block_around, blocks_covering, fingerprint

SIZES = (20_000, 10_000, 5_000, 2_000, 1_000, 500, 200, 100, 50, 20, 10, 5, 2, 1)


@pytest.mark.parametrize(("size", "next_size"), list(zip(SIZES, [*SIZES[1:], 1], strict=True)))
def test_a_full_block_is_the_largest_that_holds_at_most_800000_units(size, next_size):
    for n, expected in ((800_000 // size, size), (800_000 // size + 1, next_size)):
        assert block_around(n, 8 * expected - 1) == range(7 * expected, 8 * expected)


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
