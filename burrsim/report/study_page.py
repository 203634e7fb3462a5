"""The report on one store."""

from contextlib import suppress

from burrsim.errors import InputError
from burrsim.report import page
from burrsim.report.audits import side_by_side
from burrsim.report.dimensions import Dimensions
from burrsim.report.layout import Layout
from burrsim.report.table import Entry, Table
from burrsim.report.view import View

# Past this many rows of the summary, a page holds only the tables that were asked for.
_MAX_ROWS = 2_000
_CAPTIONS = {
    "risk": "Risk, with two Monte Carlo standard errors to either side",
    "coverage": "Coverage of the intervals",
    "power": "Rejection rates",
    "distribution": "Errors of the estimates: median, quartiles and the middle 95%",
    "audit": "Published against rebuilt",
}
_FURTHER_MEASURES = (
    ("mean", "bias", "sd", "rmse", "mae", "mse_exact"),
    ("coverage", "bias_eliminated_coverage", "width", "mean_se", "se_ratio"),
)


def study_page(view: View, layout: Layout) -> str:
    catalogue, study = view.catalogue, view.catalogue.study
    opening = [page.paragraph(study.description)] if study.description else []
    opening += [page.paragraph(note, is_warning=True) for note in catalogue.notes()]
    is_small = 0 < len(view.summary) <= _MAX_ROWS
    audit = view.audit
    return page.page(
        study.name,
        opening,
        {
            "Design": [page.design(study.name, study.settings)],
            "Tables": page.tables(
                view.tables(layout) + (_further_tables(view) if is_small else [])
            ),
            "Plots": pictures(view, *_CAPTIONS),
            "Rankings": page.tables(_rankings(view) if is_small else []),
            "Failures": failures(view),
            "Audit": page.tables(
                [side_by_side(audit, "Published figures", True)] if len(audit) else []
            ),
            "Versions": page.versions(catalogue.store.manifest()["versions"]),
        },
    )


def pictures(view: View, *kinds: str) -> list[str]:
    """Those of the plots for which the store has anything to show."""
    found = []
    for kind in kinds:
        with suppress(InputError):
            caption = f"{view.catalogue.study.name}. {_CAPTIONS[kind]}"
            found.append(page.picture(caption, view.plot(kind)))
    return found


def failures(view: View) -> list[str]:
    summary, name = view.summary, view.catalogue.study.name
    failing = summary[summary["failed"] > 0].head(_MAX_ROWS)
    if failing.empty:
        return [page.paragraph(f"In {name}, every replicate has every estimate.")]
    dimensions = Dimensions(summary, view.catalogue.axes)
    keys = [*dimensions.cell_keys, "estimator", "target"]
    labels = [dimensions.labels(key) for key in keys]
    columns = ["failed", "replicates", "failure_reasons", "error_messages"]
    rows = [
        ([own[index] for own in labels], [Entry(remark=str(value)) for value in values])
        for index, *values in failing[columns].itertuples()
    ]
    title = f"{name}: replicates with no estimate"
    return page.tables([Table(title, keys, [[column] for column in columns], rows)])


def _further_tables(view: View) -> list[Table]:
    estimates = view.summary[view.summary["loss"] != ""]
    present = ([m for m in group if estimates[m].notna().any()] for group in _FURTHER_MEASURES)
    layouts = (Layout(measures, columns=["measure"]) for measures in present if measures)
    return [table for layout in layouts for table in view.tables(layout)]


def _rankings(view: View) -> list[Table]:
    found = (view.comparison_tables(Layout(), between) for between in ("estimators", "schemes"))
    return [table for tables in found for table in tables if 0 < len(table.rows) <= _MAX_ROWS]
