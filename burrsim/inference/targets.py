"""What is estimated: a parameter, or a function of the parameters."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from burrsim.errors import suggest
from burrsim.families.base import LogFamily
from burrsim.families.mixture import Burr12Mixture
from burrsim.numerics.arrays import Array, Params
from burrsim.settings import FRACTION, POSITIVE, Section

_ARGUMENTS = {"reliability": POSITIVE, "hazard": POSITIVE, "quantile": FRACTION}


class Scale(Enum):
    """An increasing map of a target's range onto the real line. Its result is the score z."""

    PLAIN = "u"
    LOG = "log u"
    LOG_LOG = "-log(-log u)"

    def value(self, z: Any) -> Array:  # type: ignore[override]
        if self is Scale.PLAIN:
            return z
        return np.exp(z if self is Scale.LOG else -np.exp(-z))

    def from_log(self, log_value: Array) -> Array:
        return -np.log(-log_value) if self is Scale.LOG_LOG else log_value

    def log_slope(self, z: Any) -> Any:
        """log du/dz."""
        if self is Scale.PLAIN:
            return 0.0
        return z if self is Scale.LOG else -z - np.exp(-z)


@dataclass(frozen=True)
class Target:
    name: str
    kind: str = "parameter"
    at: float = 0.0
    scale: Scale = Scale.LOG

    def value(self, family: LogFamily, params: Params) -> Any:
        if self.kind == "parameter":
            return params[self.name]
        return np.exp(self.log_value(family, params))

    def log_value(self, family: LogFamily, params: Params) -> Array:
        match self.kind:
            case "reliability":
                return family.log_survival(np.log(self.at), params)
            case "hazard":
                return family.log_hazard(np.log(self.at), params)
            case "quantile":
                return family.log_time(-np.log1p(-self.at), params)
            case "mean":
                return family.log_moment(1.0, params)
        return np.log(params[self.name])

    def score(self, family: LogFamily, params: Params) -> Array:
        if self.scale is Scale.PLAIN:
            return params[self.name]
        log_value = self.log_value(family, params)
        score = self.scale.from_log(log_value)
        if self.kind == "reliability" and np.any(underflowing := log_value > -1e-290):
            return np.where(underflowing, -family.log_cdf(np.log(self.at), params), score)
        return score


def parameter_target(name: str, family: LogFamily) -> Target:
    if isinstance(family, Burr12Mixture) and name in family.weights:
        return Target(name, scale=Scale.LOG_LOG)
    return Target(name, scale=Scale.PLAIN if name in family.real_parameters else Scale.LOG)


def read_targets(section: Section, family: LogFamily, unknown: tuple[str, ...]) -> list[Target]:
    """The `targets` of a study or a fit, by default its unknown parameters."""
    names = section.names("targets", unknown)
    if section.get("targets") == []:
        section.refuse("targets", "is empty. Name at least one, or leave the key out.")
    targets = []
    for name in names:
        kind, at_sign, argument = name.partition("@")
        if name in family.parameters:
            targets.append(parameter_target(name, family))
        elif name == "mean":
            targets.append(Target(name, "mean"))
        elif kind in _ARGUMENTS and (at := _number(argument)) in _ARGUMENTS[kind]:
            scale = Scale.LOG_LOG if kind == "reliability" else Scale.LOG
            targets.append(Target(name, kind, at, scale))
        elif kind in _ARGUMENTS:
            needs = f"{_ARGUMENTS[kind].text} after{'' if at_sign else ' an'} @"
            section.refuse("targets", f"'{name}' needs {needs}, as in {kind}@0.5.")
        else:
            accepted = [*family.parameters, "reliability@t", "hazard@t", "quantile@p", "mean"]
            section.refuse("targets", f"unknown name '{name}'. {suggest(name, accepted)}")
    return targets


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
