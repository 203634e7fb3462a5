"""The models that the settings name, read against the data that they are to serve."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from burrsim.families import Defined
from burrsim.fitting import defaults
from burrsim.fitting.observations import Observations
from burrsim.fitting.wording import assignments
from burrsim.models.model import Model
from burrsim.models.reading import read_model
from burrsim.settings import Section

_NO_FORMULAS = ("family", "estimate", "own")


@dataclass(frozen=True)
class Choice:
    """A model, with the name that a reader knows it by and the settings that would give it."""

    model: Model
    name: str
    settings: Mapping[str, Any]
    formulas: Mapping[str, str]
    freed: tuple[str, ...]  # those that are estimated, though usually held
    is_asked_for: bool

    @classmethod
    def of(cls, model: Model, section: Section, is_asked_for: bool = True) -> "Choice":
        """Its name says how it departs from the family's usual form: "burr12 with scale"."""
        plain = {own: name for name, owns in model.aliases.items() for own in owns}
        formulas = {
            key: text
            for key, text in section.raw.items()
            if isinstance(text, str) and key not in _NO_FORMULAS
            if key not in model.domains and key not in model.aliases
        }
        freed = [plain.get(name, name) for name in model.unknown if name in model.defaults]
        unusual = {k: v for k, v in model.assumed if model.simplex or model.defaults.get(k) != v}
        held = [assignments(briefly(model, unusual))] * bool(unusual)
        departures = [*dict.fromkeys(freed), *held, *(f"{k} = {v}" for k, v in formulas.items())]
        if shared := [name for name in model.unknown if name not in plain]:
            is_split = bool(model.aliases) and not model.simplex
            departures += [f"one {name}" for name in shared if is_split]
        name = model.name + " by cause" * bool(model.causes)
        settings = {"family": model.name, "estimate": list(model.unknown), **dict(model.assumed)}
        settings |= formulas | {
            key: section.raw[key] for key in ("own", "bounds") if section.has(key)
        }
        name += f" with {', '.join(departures)}" if departures else ""
        return cls(model, name, settings, formulas, tuple(dict.fromkeys(freed)), is_asked_for)

    @property
    def may_lead(self) -> bool:
        """One that holds its scale must be asked for: its fit depends on the unit of time."""
        return self.is_asked_for or not self.model.assumed


def briefly(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    """With one name for the parameters of groups or causes that all have the same value."""
    plain = {
        own: name
        for name, owns in model.aliases.items()
        for own in owns
        if len({values.get(each) for each in owns}) == 1
    }
    return {plain.get(name, name): value for name, value in values.items()}


def read_choice(
    section: Section, seen: Observations, defined: Defined, notes: list[str]
) -> Choice | None:
    model = read_for(section, seen, defined)
    if model is None:
        return None
    notes += check_model(section, model, seen)
    return Choice.of(model, section)


def check_model(section: Section, model: Model, seen: Observations) -> list[str]:
    """Refuse a model that the data cannot serve. Returns notes on what it leaves unused."""
    if model.simplex:
        if not seen.has_labels:
            section.refuse("", "a mixture needs exact failure times, each with its component.")
        elif len(model.simplex) < len(seen.labels):
            section.refuse("components", f"is too few: the data have {len(seen.labels)} labels.")
        return [
            f"{section.path}.{name} is not used: a mixture estimates all its rates and weights."
            for name in (*model.aliases, *model.unknown)
            if section.has(name)
        ]
    if section.has("own") and not (model.causes or len(model.groups) > 1):
        section.refuse("own", "needs groups or causes. Set data.group or data.cause to a column.")
    wholly = [name for name, owns in model.aliases.items() if set(owns) <= set(model.unknown)]
    given = [name for name in (*wholly, *model.unknown) if section.has(name)]
    unused = {own for name in given for own in model.aliases.get(name, [name])}
    rest = ",".join(name for name in model.unknown if name not in unused)
    remedy = f" To hold it, set {section.path}.estimate=[{rest}]." if rest else ""
    return [
        f"{section.path}.{name}={section.get(name)} is not used: {name} is estimated.{remedy}"
        for name in given
    ]


def columns_named(section: Section, seen: Observations) -> list[str]:
    """Those that a model's formulas name."""
    texts = (v for key, v in section.raw.items() if key not in _NO_FORMULAS and isinstance(v, str))
    words = {word for text in texts for word in re.findall(r"\b[^\W\d]\w*\b(?!\s*\()", text)}
    return [name for name in seen.headings if name in words]


def read_for(section: Section, seen: Observations, defined: Defined) -> Model | None:
    """The model, with the data's groups, causes and covariates."""
    numeric = next(iter(seen.covariates.values()))
    for name in (name for name in columns_named(section, seen) if name not in numeric):
        section.refuse("", f"the column '{seen.headings[name]}' needs a number in every row.")
    return read_model(section, defined, seen.covariates, seen.causes) if section.ok else None


def read_rivals(
    root: Section, seen: Observations, fitted: Choice, defined: Defined, notes: list[str]
) -> list[Choice]:
    """`compare`: true, false, or a list of models."""
    listed = root.get("compare", seen.data is not None)
    if listed and seen.data is None:
        root.refuse("compare", "other families need the data, not their sufficient statistics.")
        return []
    if isinstance(listed, bool):
        return _usual_rivals(seen, fitted) if listed else []
    sections = [
        Section({"compare": raw}, problems=root.problems).section("compare", "family")
        for raw in (listed if isinstance(listed, list) else [listed])
    ]
    return [rival for section in sections if (rival := read_choice(section, seen, defined, notes))]


def _usual_rivals(seen: Observations, fitted: Choice) -> list[Choice]:
    wanted: list[tuple[dict[str, Any], Sequence[str]]] = [(r, seen.causes) for r in defaults.RIVALS]
    is_timed = not any(cohort.sample.has_intervals for cohort in seen.cohorts().values())
    has_components = is_timed and len(seen.labels) > 1 and not seen.causes
    if has_components and (fitted.model.simplex or not fitted.is_asked_for):
        wanted += [(raw, seen.labels) for raw in defaults.BY_CAUSE]
    rivals = []
    for raw, causes in wanted:
        if model := read_model(section := Section(raw), None, seen.covariates, causes):
            rivals.append(Choice.of(model, section, is_asked_for=False))
    return rivals
