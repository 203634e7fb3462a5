"""`burrsim summarize`, `merge` and `sample`."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from burrsim.api import load
from burrsim.engine.progress import say
from burrsim.errors import BurrsimError, InputError
from burrsim.report.formats import render
from burrsim.report.layout import Layout
from burrsim.report.study_page import study_page
from burrsim.report.style import save_figure
from burrsim.report.view import View
from burrsim.store.merging import merge_stores
from burrsim.store.store import Store
from burrsim.summary.catalogue import Catalogue

_FORMAT_OF = {".md": "markdown", ".tex": "latex", ".csv": "csv", ".html": "html"}


def summarize(arguments: Namespace) -> None:
    view = View(Catalogue(Store.open(Path(arguments.store))))
    output = arguments.output and Path(arguments.output)
    format = arguments.format or (output and _FORMAT_OF.get(output.suffix.lower())) or "text"
    keys = (arguments.measure, arguments.rows, arguments.columns, arguments.targets)
    layout = Layout(*([name for word in words for name in word.split(",")] for words in keys))
    if arguments.plot:
        measure = layout.measure[0] if layout.measure else None
        figure = view.plot(arguments.kind, measure, arguments.against, layout.targets)
        save_figure(figure, arguments.plot)
    if format == "html":
        text = study_page(view, layout)
    elif arguments.compare:
        tables = view.comparison_tables(layout, arguments.compare)
        if not any(table.rows for table in tables):
            raise InputError(f"No two {arguments.compare} in this store share their samples.")
        text = render(tables, format)
    else:
        with_audit = format != "csv" and not any(keys)
        text = render(view.tables(layout) + (view.audit_tables() if with_audit else []), format)
    if format == "csv" or output:
        for note in view.catalogue.notes():
            say(note)
    _emit(text, output)
    if not view.is_saved:
        with suppress(BurrsimError, OSError):  # the store may be read-only
            view.save()


def merge(arguments: Namespace) -> None:
    target = Store(Path(arguments.target))
    for note in merge_stores(target, [Path(source) for source in arguments.sources]):
        say(note)
    view = View(Catalogue(target))
    view.save()
    print(view.catalogue.status())


def sample(arguments: Namespace) -> None:
    data = load(arguments.store).sample(arguments.cell, arguments.replicate, arguments.plugins)
    print(data.to_csv(index=False, lineterminator="\n"), end="")


def _emit(text: str, output: Path | None) -> None:
    if not output:
        print(text, end="")
        return
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        output.write_text(text, encoding="utf-8")
    except (IsADirectoryError, NotADirectoryError, FileExistsError, PermissionError) as error:
        raise InputError(f"--output {output}: {error.strerror}.") from None
