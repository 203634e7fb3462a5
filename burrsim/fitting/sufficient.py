"""Sufficient statistics in place of data: Burr XII, or its mixture, with c known."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from burrsim.data.sources import read_bytes
from burrsim.errors import InputError
from burrsim.families.burr import BURR12, is_mixture
from burrsim.fitting.observations import Cohort, Observations
from burrsim.models.model import Model
from burrsim.sampling.sample import Sample
from burrsim.settings import NON_NEGATIVE, POSITIVE, Range, Section, whole
from burrsim.text import decode

_UNITS = whole(0, 10**12)
_SUFFIXES = (".yaml", ".yml", ".json")


@dataclass(frozen=True)
class Statistics:
    """By component, the failures and the sum of their exposures log(1 + x^c)."""

    failures: tuple[int, ...]
    sums: tuple[float, ...]
    survivors: int
    stop_exposure: float
    stops_at_failure: bool

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(str(j + 1) for j in range(len(self.failures)))

    def observations(self, model: Model) -> Observations:
        """One point a component at its mean exposure, in log time because x itself may overflow."""
        failed = np.array([*self.failures, 0], dtype=float)[:, None]
        removed = np.zeros_like(failed)
        removed[-1] = self.survivors
        means = [total / r if r else 1 for total, r in zip(self.sums, self.failures, strict=True)]
        exposure = np.array([*means, self.stop_exposure if self.survivors else 1])[:, None]
        log_time = BURR12.log_time(exposure, {"scale": 1.0, **model.known({}), "k": 1.0})
        component = np.array([*range(len(means)), -1])[:, None]
        sample = Sample(1, log_time, failed, removed, component=component)

        total = sum(self.failures)
        has_pivot = total > 0 and (self.stops_at_failure or not self.survivors)
        description = (
            f"Read the sufficient statistics of {total + self.survivors:,} units: "
            f"{' + '.join(f'{r:,}' for r in self.failures)} failed, {self.survivors:,} censored."
        )
        cohort = Cohort(sample, total + self.survivors, total if has_pivot else None)
        return Observations.from_statistics(cohort, description, self.labels)


def suffice_for(model: Model) -> bool:
    is_single = model.is_plain and model.family == BURR12 and model.unknown == ("k",)
    return is_single or is_mixture(model.family)


def find_statistics(source: object) -> Statistics | None:
    """The statistics that a source holds, or None if it holds data."""
    if isinstance(source, Mapping):
        return _read(source) if source.keys() & {"sums", "sum", "stop_exposure"} else None
    if not (isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in _SUFFIXES):
        return None
    try:
        text, _ = decode(read_bytes(os.fspath(source)))
        return _read(_parse(text)) if ":" in text else None
    except InputError as error:
        raise InputError(*(f"{source}: {problem}" for problem in error.problems)) from None


def _parse(text: str) -> Any:
    """YAML or JSON. Numbers are converted here, since PyYAML takes 1e5 for text."""
    try:
        content = yaml.load(text.expandtabs(), yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML or JSON: {' '.join(str(error).split())}") from None
    if not (isinstance(content, Mapping) and "sums" in content):
        raise InputError("such a file must hold sufficient statistics: `failures` and `sums`.")
    return {
        key: list(map(_number, value)) if isinstance(value, list) else _number(value)
        for key, value in content.items()
    }


def _number(value: Any) -> Any:
    try:
        return float(value)
    except (TypeError, ValueError):
        return value


def _read(raw: Mapping[str, Any]) -> Statistics:
    section = Section(raw)
    failures = _by_component(section, "failures", _UNITS, integers=True)
    sums = _by_component(section, "sums", NON_NEGATIVE)
    survivors = section.integer("survivors", _UNITS, 0)
    is_stop_needed = survivors > 0 or section.has("stop_exposure")
    stop = section.number("stop_exposure", POSITIVE) if is_stop_needed else np.inf
    scheme = section.choice("scheme", ("type1", "type2"), "type1")
    section.finish()
    section.raise_problems()

    if len(sums) != len(failures):
        section.refuse("sums", f"needs {len(failures)} entries, one for each count of failures.")
    for r, total in zip(failures, sums, strict=False):
        if (r == 0) != (total == 0):
            section.refuse("sums", f"{r} failures cannot have the sum {total:g}.")
        elif r and total / r > stop:
            section.refuse("sums", f"{r} failures with the sum {total:g} outlast stop_exposure.")
    if not (sum(failures) or survivors):
        section.refuse("failures", "there are no units.")
    section.raise_problems()
    return Statistics(failures, sums, survivors, stop, scheme == "type2")


def _by_component(
    section: Section, key: str, accepted: Range, integers: bool = False
) -> tuple[Any, ...]:
    """A list, or a single number for a single component."""
    values = section.get(key)
    listed = None if values is None else np.atleast_1d(np.array(values, dtype=object)).tolist()
    return Section({key: listed}, problems=section.problems).numbers(key, accepted, integers)
