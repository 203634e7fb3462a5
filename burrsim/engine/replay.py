"""Drawing one replicate's sample again."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.errors import InputError
from burrsim.registry import added_names
from burrsim.sampling.streams import block_around
from burrsim.store.edits import has_same_code
from burrsim.store.records import StudyRecord
from burrsim.store.store import Store, numerics
from burrsim.study.cell import Cell
from burrsim.study.grid import DRAWING_KEYS
from burrsim.study.merging import assign
from burrsim.study.study import read_study

_KEY_OF_GROUP = re.compile(r"groups\.(.+?)\.(n$|(model|censoring|covariates)\.)")


def redraw(store: Store, cell_id: str, replicate: int, plugins: Sequence[str]) -> dict[str, Any]:
    """Columns `time`, `status` and `count`, or `lower`, `upper` and `count` if grouped."""
    holders = [study for study in store.studies() if any(c.id == cell_id for c in study.cells)]
    if not holders:
        raise InputError(f"{store.root} has no cell '{cell_id}'. The summary lists those it has.")
    if not 0 <= replicate < max(study.replicates for study in holders):
        raise InputError(f"Cell {cell_id} has no replicate {replicate}. They count from 0.")
    if store.manifest()["numerics"] != numerics():
        raise InputError(
            f"{store.root} was made under versions that draw other numbers than these."
        )
    cell = _read_again(holders[-1], cell_id, plugins)
    block = block_around(cell.n, replicate)
    with np.errstate(over="ignore"):
        samples = cell.draw(block).samples
        tables = [
            _columns(cell, label, one.to_data(replicate - block.start))
            for label, one in samples.items()
        ]
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _columns(cell: Cell, label: str, data: LifeData) -> dict[str, Any]:
    schemes, model = [test.scheme for test in cell.design.values()], cell.population.model
    alive, rows = np.isinf(data.upper), len(data.count)
    columns: dict[str, Any] = {"time": data.lower, "status": 1 - alive}
    if any(scheme.has_intervals for scheme in schemes):
        columns = {"lower": data.lower, "upper": np.where(alive, np.nan, data.upper)}
    columns["count"] = data.count
    if data.component is not None and "time" in columns:
        names = np.array([*(model.causes or data.labels), None], dtype=object)
        columns["cause" if model.causes else "component"] = names[data.component]
    if any(scheme.is_truncated for scheme in schemes):
        columns["entry"] = np.append(0, data.lower[:-1]) * cell.design[label].scheme.is_truncated
    shared = {"group": label} if label else {}
    covariates = {
        name: model.groups[label].covariates.get(name, np.nan) for name in model.covariates
    }
    return columns | {name: np.full(rows, value) for name, value in (shared | covariates).items()}


def _read_again(record: StudyRecord, cell_id: str, plugins: Sequence[str]) -> Cell:
    """A store is data and runs no code, so any plugin that draws must be named by the caller."""
    settings = next(cell.settings for cell in record.cells if cell.id == cell_id)
    kinds = (
        (key.rpartition(".")[2], name)
        for key, name in settings.items()
        if key.partition(".")[0] in DRAWING_KEYS
    )
    needed = [f"{kind} {name}" for kind, name in kinds if f"{kind} {name}" in record.plugins]
    if needed and not plugins and needed[0] not in added_names():
        raise InputError(f"The {needed[0]} comes from a plugin. Name its file, as `plugins`.")
    design: dict[str, Any] = {"plugins": list(plugins)}
    # A label may hold a dot, as a level of stress does, so it must be in place before its keys.
    labels: dict[str, Any] = {
        found[1]: {} for key in settings if (found := _KEY_OF_GROUP.match(key))
    }
    design |= {"groups": labels} if labels else {}
    for key, value in settings.items():
        if key.partition(".")[0] in DRAWING_KEYS:
            design = assign(design, key, value, whole=True)
    study = read_study(design)
    if not all(has_same_code(record, study.record, name) for name in needed):
        raise InputError("The plugin has been edited since the store was made.")
    return study.cells[0]
