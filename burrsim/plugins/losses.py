"""A user's function as a loss."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from burrsim.inference.losses import Loss, NumericalLoss
from burrsim.numerics.arrays import Array
from burrsim.plugins.calling import UserFunction
from burrsim.settings import Section


@dataclass(frozen=True)
class UserLoss(NumericalLoss):
    name: str
    function: UserFunction

    @classmethod
    def read(cls, name: str, function: Callable[..., Any], section: Section) -> Loss:
        return cls(name, UserFunction.read(function, section, 2))

    @property
    def label(self) -> str:
        return "_".join([self.name, *map(str, self.function.options.values())])

    def __call__(self, estimate: Array, truth: Any) -> Array:
        return np.asarray(self.function(estimate, truth), dtype=float)
