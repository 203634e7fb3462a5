"""The report on one store."""

from contextlib import suppress
from dataclasses import replace

from burrsim.errors import InputError
from burrsim.report import page
from burrsim.report.audits import side_by_side, verdict_counts
from burrsim.report.dimensions import Dimensions
from burrsim.report.findings import Findings
from burrsim.report.layout import Layout
from burrsim.report.table import Entry, Table
from burrsim.report.view import View

# Past this many rows of the summary, a page holds only the tables that were asked for.
_MAX_ROWS = 2_000
_ROWS_AT_A_GLANCE = 60
_REASONS = {"failed": "failure_reasons", "failed_intervals": "interval_failure_reasons"}
_CAPTIONS = {
    "nested_loop": "MSE over the whole grid, with each cell's settings drawn beneath",
    "risk": "Risk, with two Monte Carlo standard errors to either side",
    "coverage": "Coverage of the intervals",
    "power": "Rejection rates",
    "distribution": "Errors of the estimates: median, quartiles and the middle 95%",
    "audit": "Published against rebuilt",
}
_FURTHER_MEASURES = (
    ("mean", "bias", "sd", "rmse", "mae", "mse_exact"),
    ("coverage", "bias_eliminated_coverage", "width", "mean_se", "se_ratio"),
    ("mean_lower", "mean_upper", "mean_failed_resamples"),
)


def study_page(view: View, layout: Layout) -> str:
    catalogue, study = view.catalogue, view.catalogue.study
    opening = [page.paragraph(study.description)] if study.description else []
    opening += [page.paragraph(note, is_warning=True) for note in catalogue.notes()]
    is_small = 0 < len(view.summary) <= _MAX_ROWS
    audit, looks = view.audit, replace(layout, measure=(), rows=(), columns=(), caption=None)
    return page.page(
        study.name,
        opening,
        {
            "Findings": _findings(view, layout) if len(view.summary) else [],
            "Design": [page.design(study.name, study.settings)],
            "Tables": page.tables(
                view.tables(layout) + (_further_tables(view, looks) if is_small else [])
            ),
            "Plots": pictures(view, *_plots_for(view), layout=looks),
            "Rankings": _rankings(view, looks) if is_small else [],
            "Failures": failures(view),
            "Audit": page.tables(
                [side_by_side(audit, "Published figures", True)] if len(audit) else []
            ),
            "Versions": page.versions(catalogue.store.manifest()["versions"]),
        },
    )


def glance(view: View) -> str:
    """The study's own tables, cut short for a notebook."""
    if len(view.summary) > _MAX_ROWS:
        return page.paragraph(f"{view.catalogue.status()} Choose what to see with table().")
    tables = view.tables(Layout())
    for i, table in enumerate(tables):
        if len(table.rows) > _ROWS_AT_A_GLANCE:
            note = f"The first {_ROWS_AT_A_GLANCE} of {len(table.rows):,} rows: table() gives all."
            tables[i] = replace(
                table, rows=table.rows[:_ROWS_AT_A_GLANCE], notes=[note, *table.notes]
            )
    return "\n".join(page.tables(tables))


def pictures(view: View, *kinds: str, layout: Layout | None = None) -> list[str]:
    """Those of the plots for which the store has anything to show."""
    found = []
    for kind in kinds:
        with suppress(InputError):
            caption = f"{view.catalogue.study.name}. {_CAPTIONS[kind]}"
            found.append(page.picture(caption, view.plot(kind, layout or Layout())))
    return found


def failures(view: View) -> list[str]:
    summary, name = view.summary, view.catalogue.study.name
    lacking = [column for column in _REASONS if summary[column].any()]
    failing = summary[summary[lacking].any(axis=1)].head(_MAX_ROWS)
    if failing.empty:
        return [page.paragraph(f"In {name}, every replicate has every estimate.")]
    dimensions = Dimensions(summary, view.catalogue.axes)
    keys = [*dimensions.cell_keys, "estimator", "target"]
    labels = [dimensions.labels(key) for key in keys]
    columns = ["replicates", *(name for count in lacking for name in (count, _REASONS[count]))]
    columns += ["error_messages"] * bool(failing["error_messages"].map(bool).any())
    rows = [
        ([own[index] for own in labels], [Entry(remark=str(value)) for value in values])
        for index, *values in failing[columns].itertuples()
    ]
    title = f"{name}: replicates with no estimate or interval"
    return page.tables([Table(title, keys, [[column] for column in columns], rows)])


def _findings(view: View, layout: Layout) -> list[str]:
    findings = Findings(view, layout.over(view.catalogue.study.table))
    best, table = [*findings.best(), *findings.best_schemes()], findings.best_table()
    troubles = list(findings.troubles()) or [
        "Nothing: no estimate is missing, and no tail is heavy."
    ]
    return [
        *page.bullets("Which is best", best),
        *([page.folded("The best in each cell", page.tables([table]))] if table else []),
        *page.bullets("Which miss their level", findings.levels()),
        *page.bullets("What failed, or cannot be trusted", troubles),
        *page.tables([verdict_counts(view.audit)] if view.findings else []),
    ]


def _plots_for(view: View) -> list[str]:
    """Loops can be nested only if there are two."""
    is_a_grid = (
        len(view.summary) and len(Dimensions(view.summary, view.catalogue.axes).cell_keys) > 1
    )
    return [kind for kind in _CAPTIONS if is_a_grid or kind != "nested_loop"]


def _further_tables(view: View, looks: Layout) -> list[Table]:
    estimates = view.summary[view.summary["loss"] != ""]
    estimates = estimates[estimates["target"].isin(looks.targets) | (not looks.targets)]
    present = ([m for m in group if estimates[m].notna().any()] for group in _FURTHER_MEASURES)
    layouts = (replace(looks, measure=group, columns=["measure"]) for group in present if group)
    return [table for layout in layouts for table in view.tables(layout)]


def _rankings(view: View, looks: Layout) -> list[str]:
    """The pairs are many, so they are folded away."""
    pieces = []
    for between in ("estimators", "schemes"):
        ranking, pairs = view.comparison_tables(looks, between)
        if ranking.rows:
            pieces += page.tables([ranking])
        if 0 < len(pairs.rows) <= _MAX_ROWS:
            pieces.append(page.folded(f"Every pair of {between}", page.tables([pairs])))
    return pieces
