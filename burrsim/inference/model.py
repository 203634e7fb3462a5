"""The model that is fitted: a family, and which of its parameters are unknown."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from burrsim.errors import suggest
from burrsim.families import read_family
from burrsim.families.base import LogFamily, PowerFamily
from burrsim.families.mixture import Burr12Mixture
from burrsim.numerics.arrays import Params
from burrsim.settings import POSITIVE, REAL, Section


@dataclass(frozen=True)
class Model:
    """Parameters that are neither `unknown` nor `assumed` are known to be their true values."""

    family: LogFamily
    unknown: tuple[str, ...]
    assumed: tuple[tuple[str, float], ...] = ()

    @property
    def estimates_only_a_rate(self) -> bool:
        return isinstance(self.family, PowerFamily) and self.unknown == (self.family.rate,)

    def known(self, truth: Params) -> dict[str, Any]:
        values = {**truth, **dict(self.assumed)}
        return {name: values[name] for name in self.family.parameters if name not in self.unknown}

    def settings(self) -> dict[str, Any]:
        return {"family": self.family.name, "estimate": list(self.unknown), **dict(self.assumed)}


def read_unknown(section: Section, family: LogFamily) -> tuple[str, ...]:
    """`estimate`, in the family's own order."""
    if isinstance(family, Burr12Mixture):
        unknown = (*family.rates, *family.weights)
        if set(section.names("estimate", unknown)) not in ({"k", "p"}, set(unknown)):
            section.refuse("estimate", "a mixture estimates all its rates and weights, never c.")
        return unknown
    usual = tuple(name for name in family.parameters if name not in family.defaults)
    names = section.names("estimate", usual)
    for name in names:
        if name not in family.parameters:
            hint = suggest(name, family.parameters)
            section.refuse("estimate", f"{family.name} has no parameter '{name}'. {hint}")
    if section.get("estimate") == []:
        section.refuse("estimate", "is empty. Name at least one parameter.")
    return tuple(name for name in family.parameters if name in names) or usual


def read_model(section: Section, true_family: LogFamily | None = None) -> Model | None:
    """A model given on its own: that of a data fit, or a study's `fit`."""
    family = read_family(section)
    if family is None:
        return None
    unknown = read_unknown(section, family)
    is_true_family = true_family is not None and true_family.name == family.name
    defaults: Mapping[str, float] = family.defaults
    if isinstance(family, Burr12Mixture):
        defaults = {"c": 1.0}
    assumed = {}
    for name in family.parameters:
        if name in unknown:
            section.allow(name)
        elif section.has(name) or not (is_true_family or name in defaults):
            accepted = REAL if name in family.real_parameters else POSITIVE
            assumed[name] = section.number(name, accepted)
        elif not is_true_family:
            assumed[name] = defaults[name]
    section.finish()
    return Model(family, unknown, tuple(assumed.items())) if section.ok else None
