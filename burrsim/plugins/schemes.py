"""A user's function as a censoring scheme."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.errors import InputError
from burrsim.numerics.arrays import Array
from burrsim.plugins.calling import UserFunction
from burrsim.sampling.lifetimes import Lifetimes
from burrsim.sampling.sample import Sample
from burrsim.sampling.scheme_reader import Truth
from burrsim.sampling.schemes import Scheme
from burrsim.settings import Section


@dataclass(frozen=True)
class UserScheme(Scheme):
    """From sorted lifetimes of shape (replicates, n) to each unit's last time and fate."""

    function: UserFunction

    @classmethod
    def read(
        cls, function: Callable[..., Any], section: Section, n: int, truth: Truth | None
    ) -> Scheme:
        return cls(UserFunction.read(function, section, 1, "rng"))

    def observe(self, lifetimes: Lifetimes) -> Sample:
        lives = np.exp(lifetimes.first(lifetimes.n)).T.copy()
        time, failed = self.function(lives, rng=lambda: lifetimes.streams.generator("censoring"))

        def by_point(values: Any) -> Array:
            return np.broadcast_to(values, lives.shape).T.astype(float, order="C")

        log_time, failed = np.log(by_point(time)), by_point(failed)
        if not (np.isfinite(log_time).all() and np.isin(failed, (0, 1)).all()):
            raise InputError("a scheme must return positive, finite times and true or false fates")
        return Sample(lifetimes.size, log_time, failed, 1 - failed)
