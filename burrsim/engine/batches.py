"""The fixed batches in which a block's replicates are estimated.

An iterative method's last digits can depend on its batch, so batches never depend on what is
wanted of them.
"""

from collections.abc import Iterator


def batch_around(block: range, largest: int, replicate: int) -> range:
    count = -(-len(block) // largest)
    size = -(-len(block) // count)
    start = replicate - (replicate - block.start) % size
    return range(start, min(start + size, block.stop))


def batches_covering(block: range, largest: int, wanted: range) -> Iterator[range]:
    start = wanted.start
    while start < wanted.stop:
        batch = batch_around(block, largest, start)
        yield batch
        start = batch.stop


def within(outer: range, inner: range) -> slice:
    """Where some replicates stand in an array of more."""
    return slice(inner.start - outer.start, inner.stop - outer.start)
