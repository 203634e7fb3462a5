"""The Python interface. The command line is a thin layer over the same steps."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from burrsim.engine.progress import say
from burrsim.engine.runner import fill_store
from burrsim.errors import InputError
from burrsim.registry import plugin_scope
from burrsim.report.display import Displayed
from burrsim.report.layout import Layout, layout_problems
from burrsim.report.view import View
from burrsim.results import Results
from burrsim.store.merging import merge_stores
from burrsim.store.overwriting import overwriting
from burrsim.store.store import Store
from burrsim.study.fits import read_fit_settings
from burrsim.study.overrides import keyword_overrides, parse_overrides
from burrsim.study.study import Source, Study, read_study
from burrsim.summary.catalogue import Catalogue, name_cells
from burrsim.text import counted

if TYPE_CHECKING:
    from burrsim.fitting import FitResult

_LISTED_CELLS = 200


def run(study: Source, *overrides: str, **settings: Any) -> Results:
    """Run a study, or what its store still lacks of it.

    Parameters
    ----------
    study : path, str or mapping
        A YAML file, the name of a bundled study, or the study itself.
    *overrides : str
        As on the command line: "model.k=2", or "n=10,20" for an axis.
    **settings
        More overrides, in which `model__k` stands for `model.k`.

    Returns
    -------
    Results

    Raises
    ------
    InputError
        Before any work, with every problem in the study.

    Examples
    --------
    >>> study = {"model": {"family": "weibull", "shape": 2, "scale": 1}, "targets": ["shape"]}
    >>> results = burrsim.run(study, n=[10, 40], replicates=2000, out="weibull")
    >>> results.summary[["n", "bias"]].round(1)
        n  bias
    0  10   0.3
    1  40   0.1
    """
    return Results(run_study(_read(study, overrides, settings)))


def dry_run(study: Source, *overrides: str, **settings: Any) -> str:
    """Check a study, and foretell the time and disk that it needs. Nothing is written.

    Parameters
    ----------
    study, *overrides, **settings
        As for `run`.

    Returns
    -------
    str
        The cells, and the forecast.

    Examples
    --------
    >>> print(burrsim.dry_run("progressive", replicates=10**6))
    progressive: 3 cells of 1,000,000 replicates.
    ...
    Disk: about ...
    """
    from burrsim.engine.forecast import forecast

    checked = _read(study, overrides, settings)
    check_reports(checked)
    record = checked.record
    cells = name_cells(record.cells, record.cells, _LISTED_CELLS)
    size = f"{counted(len(record.cells), 'cell')} of {counted(record.replicates, 'replicate')}"
    lines = [f"{record.name}: {size}.", *(f"  {cell}" for cell in cells), forecast(checked)]
    return Displayed("\n".join(lines))


def load(store: str | os.PathLike[str]) -> Results:
    """Open a store, whole or partial. Nothing in it is changed.

    Parameters
    ----------
    store : path
        The folder that a study was run into: its `out`.

    Returns
    -------
    Results

    Examples
    --------
    >>> _ = burrsim.run("progressive", replicates=200, out="kept")
    >>> burrsim.load("kept").partial
    False
    """
    return Results(View(Catalogue(Store.open(Path(store)))))


def merge(target: str | os.PathLike[str], *sources: str | os.PathLike[str]) -> Results:
    """Gather stores that were filled on separate disks.

    Parameters
    ----------
    target : path
        The store to add to, which is made if need be.
    *sources : path
        These are only read.

    Returns
    -------
    Results
        Of the target.

    Examples
    --------
    >>> for i in (0, 1):
    ...     _ = burrsim.run("progressive", replicates=200, shard=f"{i}/2", out=f"half{i}")
    >>> burrsim.merge("whole", "half0", "half1").partial
    False
    """
    if not sources:
        raise InputError(f"Name the stores to merge into {target}.")
    store = Store(Path(target))
    for note in merge_stores(store, [Path(source) for source in sources]):
        say(note)
    view = View(Catalogue(store))
    view.save()
    return Results(view)


def fit(data: object, /, spec: Source | None = None, **settings: Any) -> "FitResult":
    """Fit real data, with the estimators that a study would try.

    Parameters
    ----------
    data : path, array, pandas.DataFrame or scipy.stats.CensoredData
    spec : path or mapping, optional
        A YAML file or a mapping with `model`, `targets`, `estimators` and `data`.
    **settings
        Overrides, as for `run`.

    Returns
    -------
    FitResult

    Examples
    --------
    >>> fitted = burrsim.fit([17.9, 28.9, 41.5, 51.8, 68.6, 84.1, 105.1], model="weibull")
    >>> fitted.estimates[["target", "estimate"]].round(1)
      target  estimate
    0  shape       2.1
    1  scale      64.4
    """
    from burrsim.fitting import fit_data

    with plugin_scope():
        return fit_data(data, read_fit_settings(spec, keyword_overrides(settings)))


def _read(study: Source, overrides: Sequence[str], settings: Mapping[str, Any]) -> Study:
    return read_study(study, [*parse_overrides(overrides), *keyword_overrides(settings)])


def run_study(study: Study) -> View:
    check_reports(study)
    with overwriting(Store(study.options.out), study.record, study.options.overwrite):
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
