"""Generators that a user's function draws from without being given them.

One at the top of a file would restart in every task, and the global ones would differ from run
to run. So for the length of a call, each is seeded from that call's own stream.
"""

import random
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

GLOBAL = ("numpy.random", "random")
# Of the words that a seed sequence gives, these first ones have gone to the stream itself.
_TAKEN, _EACH = 8, 4
_one_call_at_a_time = threading.RLock()


def global_generator(module: str) -> Any:
    """The object behind the functions of `random` or `numpy.random`."""
    return sys.modules[module].random.__self__


@contextmanager
def seeded(generators: Sequence[Any], stream: np.random.Generator) -> Iterator[None]:
    everyone = [*map(global_generator, GLOBAL), *generators]
    source: Any = stream.bit_generator.seed_seq
    seeds = source.generate_state(_TAKEN + _EACH * len(everyone))[_TAKEN:].reshape(-1, _EACH)
    with _one_call_at_a_time:
        saved = [_state(generator) for generator in everyone]
        for generator, seed in zip(everyone, seeds, strict=True):
            _seed(generator, seed)
        try:
            yield
        finally:
            for generator, state in zip(everyone, saved, strict=True):
                _restore(generator, state)


def states(generators: Sequence[Any]) -> str:
    """Changes when anything draws from these, or from the global ones, outside `seeded`."""
    return repr([_state(each) for each in (*map(global_generator, GLOBAL), *generators)])


def _seed(generator: Any, seed: Any) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(seed).state
    else:
        generator.seed(seed if hasattr(generator, "get_state") else int.from_bytes(seed.tobytes()))


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.BitGenerator):
        return generator.state
    if hasattr(generator, "get_state"):
        state = generator.get_state(legacy=False)
        # NumPy reads a list back several times as fast as an array.
        inner = {key: np.asarray(value).tolist() for key, value in state["state"].items()}
        return state | {"state": inner}
    return None if isinstance(generator, random.SystemRandom) else generator.getstate()


def _restore(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.BitGenerator):
        generator.state = state
    elif hasattr(generator, "get_state"):
        generator.set_state(state)
    elif state:
        generator.setstate(state)
