"""Which of the data's columns a model ignores, and how to use them."""

import shlex

import numpy as np
import pandas as pd

from burrsim.data.names import is_identifier
from burrsim.fitting.observations import Observations, is_numeric
from burrsim.models.model import Model

# A column with more values than this is no design of an experiment.
_MOST_LEVELS = 12


def explain_pooling(seen: Observations, model: Model) -> list[str]:
    notes = []
    if len(seen.labels) > 1 and not model.family.components:
        notes.append(f"The components are pooled, because {model.name} is not a mixture.")
        if seen.has_labels:
            notes[-1] += " For competing risks, set data.cause to their column."
    if seen.data is None or model.covariates:
        return notes
    groups, stresses, has_failed = [], [], np.isfinite(seen.data.upper)
    for name, column in seen.data.covariates.items():
        if all(len(pd.unique(own.covariates[name])) == 1 for own in seen.groups.values()):
            continue
        levels, heading = len(pd.unique(column)), seen.headings[name]
        is_stress = is_numeric(column) and not is_identifier(heading)
        is_few = levels <= min(_MOST_LEVELS, seen.units / 2) and not pd.isna(column).any()
        # A value with no failure could not be fitted apart.
        can_part = len(pd.unique(column[has_failed])) == levels or not is_stress
        if is_few and can_part and seen.data.group is None:
            groups.append(heading)
        if is_stress and (levels > 2 or not can_part):
            stresses.append((levels > _MOST_LEVELS, name))
    if groups:
        notes.append(
            f"The units are pooled over {', '.join(groups)}. To fit each value apart, set "
            f"{shlex.quote(f'data.group={groups[0]}')}."
        )
    if stresses:
        name = min(stresses, key=lambda pair: pair[0])[1]
        notes.append(
            f"The units are pooled over {', '.join(seen.headings[n] for _, n in stresses)}. "
            * (not groups)
            + f"To let the life depend on {name}, set model=weibull "
            f"""'model.scale="exp(b0+b1*{name})"' model.bounds.b0=real model.bounds.b1=real."""
        )
    return notes
