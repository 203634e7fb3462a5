"""A whole study, read and checked."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from burrsim.errors import InputError
from burrsim.plugins.loading import explain, load_plugins
from burrsim.plugins.reach import Reach
from burrsim.plugins.seeding import states
from burrsim.registry import added_names, plugin_scope
from burrsim.sampling.streams import fingerprint
from burrsim.settings import FRACTION, Section, whole
from burrsim.store.records import StudyRecord, names_in_use
from burrsim.study.bundled import CONF
from burrsim.study.cell import Cell
from burrsim.study.cell_reader import read_cell
from burrsim.study.files import find_study, plain, read_layers, read_yaml, resolve
from burrsim.study.functions import name_functions
from burrsim.study.grid import CELL_KEYS, Editor, Grid, Point, is_cell_key
from burrsim.study.merging import flatten
from burrsim.study.options import RUN_KEYS, RunOptions, read_run_options
from burrsim.study.overrides import Change
from burrsim.study.published import read_published
from burrsim.study.table import read_table
from burrsim.study.trial import try_out

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

MAX_REPLICATES = 10**12  # over all the cells
MAX_KEPT_ROWS = 10**11
_MAX_PROBLEMS = 30


@dataclass(frozen=True)
class Study:
    record: StudyRecord
    cells: tuple[Cell, ...]
    options: RunOptions
    modules: frozenset[str] = frozenset()  # the user's own, which workers must be sent


def read_study(source: Source, overrides: Sequence[Change] = ()) -> Study:
    if isinstance(source, Mapping):
        layers, folder, stem = [plain(source)], Path(), "study"
    else:
        path = find_study(source)
        layers, folder, stem = read_layers(path), path.parent, path.stem
    editor, problems = Editor(folder), list[str]()
    with plugin_scope():
        layers[-1], overrides = name_functions(layers[-1], overrides)
        settings = _apply({"name": stem}, layers, overrides, editor, problems)
        loading = Section(resolve(settings, ["plugins"]), "", problems)
        plugins = load_plugins(loading, folder)
        is_loaded = loading.ok
        varying = [change for change in overrides if is_cell_key(change.key)]
        grid = Grid(Section(settings, "", problems), varying)
        root = Section(_resolve_own_keys(settings, grid, editor), "", problems)
        root.allow(*CELL_KEYS, "cases", "grid", "plugins")
        resolved = grid.resolved(dict(root.raw), editor)
        # A plugin that failed to load would make all of its names look unknown.
        has_plugins = bool(added_names())
        cells = _read_cells(grid, settings, editor, has_plugins, problems) if is_loaded else ()
        in_use = names_in_use((cell.record for cell in cells), added_names())
        problems += [] if problems else _unseeded_draws(cells, in_use)
        code = {name: plugins.code(name) for name in in_use}

    name = root.text("name")
    options = read_run_options(root, name)
    record = StudyRecord(
        name=name,
        description=root.text("description", ""),
        replicates=root.integer("replicates", whole(1, MAX_REPLICATES)),
        precision=root.number("precision", FRACTION, None),
        keep=root.choice("keep", ("replicates", "summary")),
        axes=tuple(grid.axes),
        table=read_table(root.section("table")),
        plugins={name: behind.text for name, behind in code.items()},
        settings={k: v for k, v in resolved.items() if k not in RUN_KEYS and v is not None},
        cells=tuple(cell.record for cell in cells),
        published=tuple(read_published(root, folder, cells, [c.key for c in overrides])),
        code={name: behind.compiled for name, behind in code.items()},
        streams=fingerprint(),
    )
    _check_size(root, record)
    root.finish()
    if distinct := list(dict.fromkeys(problems)):
        more = len(distinct) - _MAX_PROBLEMS
        raise InputError(*distinct[:_MAX_PROBLEMS], *([f"and {more} more."] if more > 0 else []))
    modules = frozenset(name for behind in code.values() for name in behind.modules)
    return Study(record, cells, options, modules)


def _apply(
    settings: dict[str, Any],
    layers: Sequence[Mapping[str, Any]],
    overrides: Sequence[Change],
    editor: Editor,
    problems: list[str],
) -> dict[str, Any]:
    """The defaults, then the files, then the overrides that hold for the study as a whole."""
    for layer in (read_yaml(CONF / "config.yaml"), *layers):
        for key, value in layer.items():
            value = _by_dotted_key(value) if key == "grid" else value
            settings = editor.apply(settings, key, value)
    settings["grid"] = _by_dotted_key(settings.get("grid"))
    for change in sorted(overrides, key=lambda change: change.key.count(".")):
        if is_cell_key(change.key):
            continue
        if len(change.values) != 1:
            problems.append(f"{change.key}: cannot be swept. These can: {', '.join(CELL_KEYS)}.")
        settings = editor.apply(settings, change.key, change.values[0])
    return settings


def _by_dotted_key(grid: Any) -> Any:
    """So that an axis replaces an inherited one however each is written, and null removes it."""
    if not isinstance(grid, Mapping):
        return grid
    return {key: None for key, values in grid.items() if values is None} | flatten(grid)


def _resolve_own_keys(settings: dict[str, Any], grid: Grid, editor: Editor) -> dict[str, Any]:
    """The whole study's keys may refer to a cell's, overrides included, if all cells agree."""
    own = {k: v for k, v in settings.items() if k not in (*CELL_KEYS, "grid", "cases")}
    if not (holders := [key for key, value in own.items() if "${" in repr(value)]):
        return settings
    base, found = {key: settings[key] for key in CELL_KEYS if key in settings}, dict[str, Any]()
    # A grid of thousands is not resolved cell by cell: only what the references can reach counts.
    words, seen = set(re.findall(r"\w+", " ".join(_references(settings)))), set()
    for point in grid.points(base, editor):
        if (reached := repr([v for k, v in point.settings.items() if k in words])) in seen:
            continue
        seen.add(reached)
        resolved = resolve(settings | point.settings, holders)
        for key in holders:
            if found.setdefault(key, resolved[key]) != resolved[key]:
                raise InputError(
                    f"{key}: is one for the whole study, but {own[key]} differs between its cells: "
                    f"{found[key]}, {resolved[key]}. Give `{key}` itself, or run one at a time."
                )
    return settings | found


def _references(settings: Mapping[str, Any]) -> list[str]:
    return re.findall(r"\$\{[^}]*", repr(settings))


def _read_cells(
    grid: Grid, settings: dict[str, Any], editor: Editor, has_plugins: bool, problems: list[str]
) -> tuple[Cell, ...]:
    base = {key: value for key, value in settings.items() if key in CELL_KEYS}
    cells: dict[str, Cell] = {}
    affected: dict[str, list[Point]] = defaultdict(list)
    count = 0
    for point in grid.points(base, editor):
        count += 1
        cell, found = _read_point(point, grid.varied, has_plugins)
        if cell and cells.setdefault(cell.record.id, cell).record.series != cell.record.series:
            found.append("targets, losses: list them all once. They cannot be an axis.")
        for problem in dict.fromkeys(found):
            affected[problem].append(point)
        if len(affected) > 10 * _MAX_PROBLEMS:
            break
    for problem, points in affected.items():
        where = f" This is in {len(points):,} of the cells, first at {grid.locate(points[0])}."
        if problem.startswith("estimators."):
            where += " A case can drop an estimator, with estimators: {LABEL: null}."
        problems.append(problem + where * (len(points) < count))
    return tuple(cells.values())


def _read_point(
    point: Point, varied: Sequence[str], has_plugins: bool
) -> tuple[Cell | None, list[str]]:
    problems: list[str] = []
    try:
        cell = read_cell(replace(point, settings=resolve(point.settings)), varied, problems)
        return cell, try_out(cell, has_plugins) if cell else problems
    except Exception as error:
        if not has_plugins and not isinstance(error, InputError):
            raise
        return None, [*problems, explain(error)]


def _unseeded_draws(cells: Sequence[Cell], names: Sequence[str]) -> list[str]:
    """Estimators and schemes have their generators seeded. Nothing else has a stream to give."""
    for name in (name for name in names if not name.startswith(("estimator ", "scheme "))):
        generators = Reach(*added_names()[name].made_from).generators
        before = states(generators)
        try_out(next(cell for cell in cells if names_in_use([cell.record], [name])), True)
        if states(generators) != before:
            return [
                "plugins: your family, loss or target draws random numbers, so no run could be "
                "repeated. Compute it by a formula or a quadrature, or from fixed numbers."
            ]
    return []


def _check_size(root: Section, record: StudyRecord) -> None:
    if record.replicates * len(record.cells) > MAX_REPLICATES:
        root.refuse("replicates", f"over all the cells, the limit is {MAX_REPLICATES:,}.")
    elif record.keeps_rows and record.precision is None:
        rows = record.replicates * sum(len(cell.series) for cell in record.cells)
        if rows > MAX_KEPT_ROWS:
            root.refuse("keep", f"{rows:,} rows are past the limit of 10^11. Use keep=summary.")
