"""Models with one unknown, θ = exp(power·u), that is the rate of some transform of a lifetime."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from burrsim.families.numerical import T
from burrsim.formulas.calculus import slope_or_none
from burrsim.formulas.expression import Expr
from burrsim.formulas.functions import log
from burrsim.formulas.program import evaluate
from burrsim.models.chart import chart_of
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.special import log_complement


@dataclass(frozen=True)
class Pivot:
    """S = exp(-θ·exposure) if it `powers_survival`, and otherwise F is."""

    model: Model
    power: Expr
    powers_survival: bool

    def params(self, rate: Any, known: Params) -> dict[str, Any]:
        return chart_of(self.model).params([np.log(rate) / evaluate(self.power, known)], known)

    def exposure(self, t: Any, known: Params) -> Array:
        family = self.model.family
        tail = family.log_survival if self.powers_survival else family.log_cdf
        return -tail(t, self.params(1.0, known))

    def log_time_exposed(self, exposure: Any, known: Params) -> Array:
        hazard = exposure if self.powers_survival else -log_complement(-exposure)
        return self.model.family.log_time(hazard, self.params(1.0, known))


@lru_cache(maxsize=1_024)
def pivot_of(model: Model) -> Pivot | None:
    family, chart = model.family, chart_of(model)
    if len(model.groups) > 1 or len(model.unknown) != 1 or family.components or model.covariates:
        return None
    if model.domains[model.unknown[0]].closed:
        return None
    for tail in (family.survival, family.cdf):
        power = slope_or_none(chart(log(-tail)), *chart.coordinates)
        if power and power.sign and power.symbols.isdisjoint([T.name, *chart.coordinates]):
            return Pivot(model, power, tail is family.survival)
    return None
