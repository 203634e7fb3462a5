"""Numbers and models as a reader sees them."""

from collections.abc import Mapping

import numpy as np

from burrsim.inference.model import Model


def number(value: float, style: str = ".6g") -> str:
    return "" if np.isnan(value) else format(value, style)


def assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in values.items())


def model_name(model: Model) -> str:
    """The family, and how the model departs from its usual form: "burr12 with scale"."""
    defaults = model.family.defaults
    freed = [name for name in model.unknown if name in defaults]
    held = {name: value for name, value in model.assumed if defaults.get(name) != value}
    departures = ", ".join(filter(None, [*freed, assignments(held)]))
    return f"{model.family.name} with {departures}" if departures else model.family.name
