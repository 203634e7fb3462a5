"""The Python interface. The command line is a thin layer over the same steps."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from burrsim.engine.runner import fill_store
from burrsim.errors import InputError
from burrsim.registry import plugin_scope
from burrsim.report.layout import Layout, layout_problems
from burrsim.report.view import View
from burrsim.results import Results
from burrsim.store.store import Store
from burrsim.study.fits import read_fit_settings
from burrsim.study.overrides import keyword_overrides, parse_overrides
from burrsim.study.study import Source, Study, read_study
from burrsim.summary.catalogue import Catalogue

if TYPE_CHECKING:
    from burrsim.fitting import FitResult


def run(study: Source, *overrides: str, **settings: Any) -> Results:
    """Run a study, or what its store still lacks of it.

    `study` is a YAML file, a bundled name or a mapping. Overrides are strings as on the command
    line ("n=10,20"), or keywords (`replicates=1000`, `model__k=2`).
    """
    changes = [*parse_overrides(overrides), *keyword_overrides(settings)]
    return Results(run_study(read_study(study, changes)))


def load(store: str | os.PathLike[str]) -> Results:
    """Open a store, whole or partial. Nothing in it is changed."""
    return Results(View(Catalogue(Store.open(Path(store)))))


def fit(data: object, /, spec: Source | None = None, **settings: Any) -> "FitResult":
    """Fit real data: a path, an array, a DataFrame or a `scipy.stats.CensoredData`.

    `spec` is a YAML file or a mapping with `model`, `targets` and `estimators`. Keywords override
    it, as in `run`.
    """
    from burrsim.fitting import fit_data

    with plugin_scope():
        return fit_data(data, read_fit_settings(spec, keyword_overrides(settings)))


def run_study(study: Study) -> View:
    check_reports(study)
    view = View(Catalogue(*fill_store(study), study.record))
    # Only a process that sees the whole study writes, so no shard can overwrite it with less.
    if not view.catalogue.is_partial:
        view.save()
    return view


def check_reports(study: Study) -> None:
    """A slip in what is to be reported must not wait to be found until the work is done."""
    record = study.record
    audited = Layout(list(dict.fromkeys(figure.measure for figure in record.published)))
    layouts = {"table": Layout(**record.table), "published": audited}
    problems = [f"{k}: {p}" for k, v in layouts.items() for p in layout_problems(v, record.cells)]
    if problems:
        raise InputError(*problems)
