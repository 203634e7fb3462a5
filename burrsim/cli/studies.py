"""`burrsim run`."""

from argparse import Namespace

from burrsim.api import check_reports, run_study
from burrsim.engine.progress import say
from burrsim.report.formats import render
from burrsim.report.layout import Layout
from burrsim.study.overrides import parse_overrides
from burrsim.study.study import Study, read_study
from burrsim.summary.catalogue import name_cells
from burrsim.text import counted

_LISTED_CELLS = 200
_PRINTED_ROWS = 5_000


def run(arguments: Namespace) -> None:
    study = read_study(arguments.study, parse_overrides(arguments.words))
    if arguments.dry_run:
        check_reports(study)
        print(_describe(study))
        return
    view = run_study(study)
    if view.catalogue.is_partial:
        print(view.catalogue.status())
    elif len(view.summary) > _PRINTED_ROWS and not study.record.table:
        print(view.catalogue.status())
        say(f"The table has {len(view.summary):,} rows. `burrsim summarize` prints it.")
    else:
        audits = view.audit_tables()
        print(render(view.tables(Layout(), only_latest=True) + audits, "text"), end="")
        if study.record.published and not audits:
            say("No published figure has the settings of any result here, so none is audited.")
        others = len(view.catalogue.cells) - len(study.cells)
        beside = f", beside {counted(others, 'cell')} with other settings" if others else ""
        say(f"The results are in {study.options.out}{beside}.")


def _describe(study: Study) -> str:
    from burrsim.engine.forecast import forecast

    record = study.record
    cells = name_cells(record.cells, record.cells, _LISTED_CELLS)
    size = f"{counted(len(record.cells), 'cell')} of {counted(record.replicates, 'replicate')}"
    heading = f"{record.name}: {size}."
    return "\n".join([heading, *(f"  {cell}" for cell in cells), forecast(study)])
