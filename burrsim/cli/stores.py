"""`burrsim summarize`, `merge` and `sample`."""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from burrsim import api
from burrsim.engine.progress import say
from burrsim.errors import BurrsimError, InputError
from burrsim.report.layout import Layout
from burrsim.report.outputs import output_format, tables_file, write_output
from burrsim.report.study_page import study_page
from burrsim.report.style import save_figure
from burrsim.report.view import View
from burrsim.store.store import Store
from burrsim.summary.catalogue import Catalogue


def summarize(arguments: Namespace) -> None:
    output = arguments.output
    format, layout = output_format(output, arguments.format), _layout(arguments)
    view = View(Catalogue(Store.open(Path(arguments.store))))
    if arguments.plot:
        save_figure(view.plot(arguments.kind, layout, arguments.against), arguments.plot)
    if format == "html":
        content: str | bytes = study_page(view, layout)
    elif arguments.compare:
        tables = view.comparison_tables(layout, arguments.compare)
        if not any(table.rows for table in tables):
            raise InputError(f"No two {arguments.compare} in this store share their samples.")
        content = tables_file(tables, format, view.catalogue.study.name)
    else:
        with_audit = format != "csv" and layout == Layout()
        tables = view.tables(layout) + (view.audit_tables() if with_audit else [])
        content = tables_file(tables, format, view.catalogue.study.name)
    if format == "csv" or output:
        for note in view.catalogue.notes():
            say(note)
    if output:
        write_output(output, content, view.catalogue.study)
    else:
        print(content, end="")
    if not view.is_saved:
        with suppress(BurrsimError, OSError):  # the store may be read-only
            view.save()


def merge(arguments: Namespace) -> None:
    print(api.merge(arguments.target, *arguments.sources).status())


def sample(arguments: Namespace) -> None:
    data = api.load(arguments.store).sample(arguments.cell, arguments.replicate, arguments.plugins)
    print(data.to_csv(index=False, lineterminator="\n"), end="")


def _layout(arguments: Namespace) -> Layout:
    names = {
        key: [name for word in getattr(arguments, key) for name in word.split(",")] or None
        for key in ("measure", "rows", "columns", "targets")
    }
    # The name may itself hold an equals sign, as in case=3=Grouped.
    pairs = (word.rpartition("=") for word in arguments.symbols)
    symbols = {name: symbol for name, _, symbol in pairs}
    if "" in symbols:
        raise InputError(f"--symbols {symbols['']}: write NAME=SYMBOL, as in k=theta.")
    looks = {key: getattr(arguments, key) for key in ("style", "digits", "errors", "caption")}
    return Layout.read(**names, **looks, symbols=symbols)
