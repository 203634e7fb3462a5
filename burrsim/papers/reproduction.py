"""Rebuilding the papers, and writing their tables, their audit and its report."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

import pandas as pd

from burrsim.api import run_study
from burrsim.errors import InputError, suggest
from burrsim.papers.paper import Paper
from burrsim.report import page
from burrsim.report.audits import verdict_counts
from burrsim.report.formats import render
from burrsim.report.plots import plot_audit
from burrsim.report.study_page import failures, pictures
from burrsim.report.table import Table
from burrsim.store.files import claim, is_store, write_atomically
from burrsim.store.overwriting import overwriting
from burrsim.store.store import Store, versions
from burrsim.study.bundled import EXPERIMENTS
from burrsim.study.grid import is_cell_key
from burrsim.study.overrides import Change
from burrsim.study.study import Study, read_study
from burrsim.summary.audit import audit_frame

PAPERS = ("progressive", "sampling_plans", "type2_bayes", "mixture", "burr10")
_PLOTS = {
    "progressive": {"study": ["risk", "distribution"]},
    "sampling_plans": {"study": ["risk"]},
    "type2_bayes": {"study": ["risk"]},
    "mixture": {"study": ["risk"]},
    "burr10": {"study": ["risk", "coverage"], "tests": ["power"]},
}


def reproduce(names: Sequence[str], overrides: Sequence[Change], out: Path) -> list[Table]:
    """Returns the tables to print: all of those of papers asked for by name, else the audit's."""
    studies = _read(list(dict.fromkeys(names or PAPERS)), overrides, out)
    earlier = [name for name in PAPERS if is_store(out / "stores" / name / "study")]
    claim(out, _file_names(studies), presumed=_file_names(earlier) if earlier else ())
    papers = _rebuild(studies)
    audit = pd.concat([audit_frame(p.name, p.findings) for p in papers], ignore_index=True)
    files: dict[str, str | bytes] = {
        "audit.parquet": audit.to_parquet(index=False),
        "audit.csv": audit.to_csv(index=False, float_format="%.7g", lineterminator="\n"),
        "report.html": _report(papers, audit),
    }
    for paper in papers:
        tables = [*paper.tables, paper.audit_table("Audit")]
        files[f"{paper.name}.md"] = f"# {paper.name}\n\n{render(tables, 'markdown')}"
        files[f"{paper.name}.tex"] = render(tables, "latex")
    for name, content in files.items():
        write_atomically(out / name, content.encode() if isinstance(content, str) else content, out)

    if names:
        shown = [t for p in papers for t in (*p.tables, p.audit_table("Audit"))]
    else:
        shown = [papers[0].audit_table("progressive: published Table 3", "3")]
    return [*shown, verdict_counts(audit)]


def _file_names(papers: Iterable[str]) -> list[str]:
    own = [f"{name}.{suffix}" for name in papers for suffix in ("md", "tex")]
    return ["audit.parquet", "audit.csv", "report.html", *own]


def _read(
    names: Sequence[str], overrides: Sequence[Change], out: Path
) -> dict[str, dict[str, Study]]:
    problems = [f"Unknown paper '{n}'. {suggest(n, PAPERS)}" for n in names if n not in PAPERS]
    problems += [
        f"{change.key}: would change a paper's design. Use `burrsim run` for that."
        for change in overrides
        if change.key in ("shard", "name")
        or change.key.startswith(("grid", "cases", "published", "table"))
        or (is_cell_key(change.key) and (change.key != "seed" or len(change.values) > 1))
    ]
    if problems:
        raise InputError(*problems)
    return {
        name: {
            path.stem: read_study(
                path, [*overrides, Change("out", (str(out / "stores" / name / path.stem),))]
            )
            for path in sorted((EXPERIMENTS / name).glob("*.yaml"), reverse=True)
        }
        for name in names
    }


def _rebuild(studies: Mapping[str, Mapping[str, Study]]) -> list[Paper]:
    papers = []
    with ExitStack() as whole:  # if it is interrupted, no store that it finished is cleared again
        for study in (study for own in studies.values() for study in own.values()):
            store, wanted = Store(study.options.out), study.options.overwrite
            whole.enter_context(overwriting(store, study.record, wanted))
        for name, own in studies.items():
            papers.append(Paper(name, {stem: run_study(study) for stem, study in own.items()}))
            import_module(f"burrsim.papers.{name}").rebuild(papers[-1])
    return papers


def _report(papers: Sequence[Paper], audit: pd.DataFrame) -> str:
    overview = page.tables([verdict_counts(audit)])
    sections = {"Audit": [*overview, page.picture("Published against rebuilt", plot_audit(audit))]}
    for paper in papers:
        views = paper.views
        studies = [view.catalogue.study for view in views.values()]
        sections[paper.name] = [
            *(page.design(study.name, study.settings, is_open=False) for study in studies),
            *page.tables(paper.tables),
            *(
                p
                for stem, kinds in _PLOTS[paper.name].items()
                for p in pictures(views[stem], *kinds)
            ),
            *(piece for view in views.values() for piece in failures(view)),
            *page.tables([paper.audit_table("Published figures")]),
            page.folded(
                "Every published figure", page.tables([paper.audit_table("", everything=True)])
            ),
        ]
    opening = page.paragraph(
        "Each table is rebuilt from the likelihood, and then set beside the print."
    )
    return page.page(
        "Burr papers, rebuilt and audited",
        [opening],
        sections | {"Versions": page.versions([versions()])},
    )
