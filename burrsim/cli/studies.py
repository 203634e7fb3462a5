"""`burrsim run`."""

from argparse import Namespace

from burrsim.api import dry_run, run_study
from burrsim.engine.progress import say
from burrsim.report.formats import render
from burrsim.report.layout import Layout
from burrsim.study.overrides import parse_overrides
from burrsim.study.study import read_study
from burrsim.text import counted

_PRINTED_ROWS = 5_000


def run(arguments: Namespace) -> None:
    if arguments.dry_run:
        print(dry_run(arguments.study, *arguments.words))
        return
    study = read_study(arguments.study, parse_overrides(arguments.words))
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
