"""A fit specification: a study's `model`, `targets` and `estimators`, with overrides."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from burrsim.plugins.loading import load_plugins
from burrsim.settings import Section
from burrsim.study.files import plain, read_yaml, resolve
from burrsim.study.functions import name_functions
from burrsim.study.merging import assign, spelt_out
from burrsim.study.overrides import Change
from burrsim.study.study import Source


def read_fit_settings(spec: Source | None, overrides: Sequence[Change]) -> dict[str, Any]:
    """Loads any plugins into the present scope."""
    if spec is None or isinstance(spec, Mapping):
        settings, folder = plain(spec or {}), Path()
    else:
        settings, folder = read_yaml(Path(spec)), Path(spec).parent
    settings, overrides = name_functions(settings, overrides)
    for change in sorted(overrides, key=lambda change: change.key.count(".")):
        # A fit has no axes, so a,b is a list. And a bare name is a family, not a config group,
        # whose values are truths to simulate.
        value = change.values[0] if len(change.values) == 1 else list(change.values)
        settings = assign(settings, change.key, spelt_out(change.key, value))
    root = Section(settings := resolve(settings))
    load_plugins(root, folder)
    root.raise_problems()
    return {key: value for key, value in settings.items() if key != "plugins"}
