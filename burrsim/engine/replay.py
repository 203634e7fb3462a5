"""Drawing one replicate's sample again."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from burrsim.errors import InputError
from burrsim.registry import added_names
from burrsim.sampling.streams import block_around
from burrsim.store.edits import has_same_code
from burrsim.store.records import StudyRecord
from burrsim.store.store import Store, numerics
from burrsim.study.cell import Cell
from burrsim.study.merging import assign
from burrsim.study.study import read_study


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
        data = cell.draw(block).sample.to_data(replicate - block.start)
    alive = np.isinf(data.upper)
    if cell.scheme.has_intervals:
        return {
            "lower": data.lower,
            "upper": np.where(alive, np.nan, data.upper),
            "count": data.count,
        }
    columns: dict[str, Any] = {"time": data.lower, "status": 1 - alive, "count": data.count}
    if data.component is not None:
        columns["component"] = [data.labels[j] if j >= 0 else None for j in data.component]
    return columns


def _read_again(record: StudyRecord, cell_id: str, plugins: Sequence[str]) -> Cell:
    """A store is data and runs no code, so any plugin that draws must be named by the caller."""
    settings = next(cell.settings for cell in record.cells if cell.id == cell_id)
    drawing = {"family": settings["model.family"], "scheme": settings["censoring.scheme"]}
    needed = [name for name in map(" ".join, drawing.items()) if name in record.plugins]
    if needed and not plugins and needed[0] not in added_names():
        raise InputError(f"The {needed[0]} comes from a plugin. Name its file, as `plugins`.")
    design: dict[str, Any] = {"plugins": list(plugins)}
    for key, value in settings.items():
        if key.partition(".")[0] in ("seed", "model", "n", "censoring"):
            design = assign(design, key, value, whole=True)
    study = read_study(design)
    if not all(has_same_code(record, study.record, name) for name in needed):
        raise InputError("The plugin has been edited since the store was made.")
    return study.cells[0]
