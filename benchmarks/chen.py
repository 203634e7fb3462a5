"""Chen's family as a plugin, for a release that has no formulas."""

import numpy as np
from numpy.typing import NDArray

import burrsim

Vector = NDArray[np.float64]


@burrsim.register_family("my_chen")
class Chen(burrsim.Family):
    parameters = ("lam", "beta")

    def logsf(self, x: Vector, lam: Vector, beta: Vector) -> Vector:
        return -lam * np.expm1(x**beta)

    def logpdf(self, x: Vector, lam: Vector, beta: Vector) -> Vector:
        return np.log(lam * beta) + (beta - 1) * np.log(x) + x**beta + self.logsf(x, lam, beta)

    def quantile(self, p: Vector, lam: Vector, beta: Vector) -> Vector:
        return np.log1p(-np.log1p(-p) / lam) ** (1 / beta)
