"""The parts of the data whose units are alike under a model, and their fitted distributions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.errors import InputError, suggest
from burrsim.families.base import LogFamily
from burrsim.fitting.observations import Observations, some_rows
from burrsim.inference.fit import Fit
from burrsim.inference.status import STATUS_NAMES
from burrsim.models.distribution import Distribution
from burrsim.models.model import Model
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.special import log_sum_exp

_MOST_LEVELS = 8
_AVERAGED_UNITS = 200


@dataclass(frozen=True)
class Stratum:
    """A group, a level of the covariates, or a cause with the other failures as survivors."""

    name: str
    data: LifeData
    group: str
    cause: str = ""

    def log_survival(self, model: Model, params: Params, t: Array) -> Array:
        """Like the density, it is averaged over any covariates that differ within the stratum."""
        return self._averaged(model, params, lambda family, at: family.log_survival(t[None], at))

    def log_density(self, model: Model, params: Params, t: Array) -> Array:
        def of_unit(family: LogFamily, at: Params) -> Array:
            """By way of the hazard, which is 0 before the edge of a limit."""
            return family.log_hazard(t[None], at) + family.log_survival(t[None], at)

        return self._averaged(model, params, of_unit)

    def is_averaged(self, model: Model) -> bool:
        return any(np.ptp(self.data.covariates[name]) > 0 for name in model.covariates)

    def _averaged(
        self, model: Model, params: Params, of_unit: Callable[[LogFamily, Params], Array]
    ) -> Array:
        group, data, rows = model.groups[self.group], self.data, np.zeros(1, dtype=int)
        if self.is_averaged(model):
            ends = np.cumsum(data.count)
            count = min(ends[-1], _AVERAGED_UNITS)
            rows = np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)
        columns = {name: data.covariates[name][rows, None] for name in model.covariates}
        family = group.causes.get(self.cause, group.template)
        values = of_unit(family, {**params, **columns})
        return log_sum_exp(values) - np.log(len(values)) if len(values) > 1 else values[0]


def strata_of(seen: Observations, model: Model) -> list[Stratum]:
    strata = [Stratum(label, data, label) for label, data in seen.groups.items()]
    by_level = [level for stratum in strata for level in _levels(stratum, model)]
    strata = by_level if len(by_level) <= max(_MOST_LEVELS, len(strata)) else strata
    if len(strata) != 1 or not model.causes:
        return strata
    data, group = strata[0].data, strata[0].group
    # With failures of unknown cause, those that are known would understate each cause.
    if (np.isfinite(data.upper) & (data.component == -1)).any():
        return strata
    alone = [
        Stratum(
            cause,
            replace(data, upper=np.where(data.component == j, data.upper, np.inf)),
            group,
            cause,
        )
        for j, cause in enumerate(model.causes)
    ]
    return [replace(strata[0], name="any cause"), *alone]


def _levels(stratum: Stratum, model: Model) -> list[Stratum]:
    data = stratum.data
    if not stratum.is_averaged(model):
        return [stratum]
    columns = np.array([data.covariates[name] for name in model.covariates]).T
    levels, level_of = np.unique(columns, axis=0, return_inverse=True)
    strata = []
    for j, level in enumerate(levels[: _MOST_LEVELS + 1]):
        values = (
            f"{name} = {value:g}" for name, value in zip(model.covariates, level, strict=True)
        )
        name = ", ".join(filter(None, [stratum.name, *values]))
        strata.append(Stratum(name, some_rows(data, level_of.ravel() == j), stratum.group))
    return strata


def distribution_of(
    fit: Fit, labels: Sequence[str], covariates: Mapping[str, float]
) -> Distribution:
    model = fit.problem.model
    if status := fit.status[0]:
        raise InputError(
            f"{model.name} has no MLE here ({STATUS_NAMES[status]}). See `notes` and `best`."
        )
    known = [*filter(None, model.groups), *model.causes]
    for label in (label for label in labels if label not in known):
        raise InputError(f"'{label}' is no group or cause. {suggest(label, known)}")
    for name, value in covariates.items():
        if name not in model.covariates:
            raise InputError(f"'{name}' is no covariate. {suggest(name, model.covariates)}")
        if not (isinstance(value, Real) and np.isfinite(value)):
            raise InputError(f"{name} must be a finite number, not {value!r}.")
    groups = [model.groups[g] for g in labels if g in model.groups] or list(model.groups.values())
    causes = [label for label in labels if label in model.causes]
    if len(causes) > 1:
        raise InputError(f"Name one cause, not {' and '.join(causes)}.")
    families: set[LogFamily] = set()
    for group in groups:
        family = group.causes[causes[0]] if causes else group.template
        values = {**group.covariates, **{name: float(v) for name, v in covariates.items()}}
        for name in (
            n for n in model.covariates if n in family.survival.symbols and n not in values
        ):
            raise InputError(f"The life depends on {name}: call distribution_of({name}=...).")
        families.add(family.substituted(values, family.domains) if values else family)
    if len(families) > 1:
        raise InputError(f"The groups differ. Name one, as in distribution_of({known[0]!r}).")
    (family,) = families
    used = (
        family.parameters if model.is_plain else sorted(family.survival.symbols & {*model.domains})
    )
    own = replace(family, domains=type(family.domains)((n, model.domains[n]) for n in used))
    return Distribution(own, {name: np.asarray(fit.params[name]).item() for name in used})
