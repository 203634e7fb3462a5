"""What a user asks of a table, and what is wrong with the request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from burrsim.errors import suggest
from burrsim.report.symbols import Symbols, symbol_problems
from burrsim.settings import Section
from burrsim.store.records import CellRecord
from burrsim.study.files import plain
from burrsim.study.merging import covers
from burrsim.study.table import read_table
from burrsim.summary.frame import further_losses, measure_names


@dataclass(frozen=True)
class Layout:
    """What is left empty is chosen to suit the summary."""

    measure: Sequence[str] = ()
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    targets: Sequence[str] = ()
    style: str | None = None
    digits: int | None = None
    errors: bool | None = None
    caption: str | None = None
    symbols: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, **settings: Any) -> "Layout":
        """From a user's arguments, checked as a study's `table` is."""
        section = Section(plain(settings))
        layout = cls(**read_table(section))
        section.raise_problems()
        return layout

    def over(self, usual: Mapping[str, Any]) -> "Layout":
        """With a study's own `table` for what this leaves out."""
        given = {key: value for key, value in vars(self).items() if value not in (None, (), [], {})}
        stale: tuple[str, ...] = ("rows", "columns") if self.rows or self.columns else ()
        # The study's caption was written for its own measures and targets.
        stale += ("caption",) if self.measure or self.targets else ()
        merged = Layout(**{k: v for k, v in usual.items() if k not in stale} | given)
        return replace(merged, symbols={**usual.get("symbols", {}), **self.symbols})

    @property
    def paper_symbols(self) -> Symbols | None:
        """The plain style has none."""
        return Symbols(self.symbols) if self.is_paper else None

    @property
    def is_paper(self) -> bool:
        return self.style == "paper" or (self.style is None and bool(self.symbols))


def layout_problems(layout: Layout, cells: Sequence[CellRecord]) -> list[str]:
    """It needs no results, so a study's own `table` is checked before any work."""
    measures = measure_names(further_losses(cells))
    targets = dict.fromkeys(series.target for cell in cells for series in cell.series)
    keys = dict.fromkeys(["estimator", "target", "measure", "cell"])
    for cell in cells:
        keys |= dict.fromkeys([*cell.settings, *["case"] * bool(cell.case)])
    return [
        *(
            f"Unknown measure '{m}'. {suggest(m, measures)}"
            for m in layout.measure
            if m not in measures
        ),
        *(
            f"Unknown target '{t}'. {suggest(t, targets)}"
            for t in layout.targets
            if t not in targets
        ),
        *(
            f"Cannot arrange by '{key}'. {suggest(key, keys)}"
            for key in (*layout.rows, *layout.columns)
            if not any(covers(key, column) for column in keys)
        ),
        *(f"'{key}' is in both rows and columns." for key in layout.rows if key in layout.columns),
        *symbol_problems(layout.symbols, layout.caption),
    ]
