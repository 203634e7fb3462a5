"""A table, laid out and worded, in no format yet."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from burrsim.report.maths import maths

_BEST = "the lowest risk, and any that Monte Carlo error cannot tell from it."


@dataclass(frozen=True)
class Entry:
    """`figure` is a number of ours, such as "-0.12 (0.03)". Any other text is a `remark`."""

    figure: str = ""
    remark: str = ""
    is_best: bool = False
    mark: str = ""  # that points to a note
    numbers: tuple[float, ...] = ()  # the figure's value and error, unrounded


@dataclass(frozen=True)
class Table:
    title: str
    row_keys: Sequence[str]
    # For each column, a label at each level of the header.
    columns: Sequence[Sequence[str]]
    rows: Sequence[tuple[Sequence[str], Sequence[Entry]]]
    notes: Sequence[str] = ()
    style: str = "plain"

    def with_columns(self, chosen: Sequence[int]) -> "Table":
        rows = [(labels, [entries[i] for i in chosen]) for labels, entries in self.rows]
        return replace(self, columns=[self.columns[i] for i in chosen], rows=rows)

    def footnotes(self, mark: str = "Bold") -> list[str]:
        """The notes, after one that explains how the best are marked."""
        has_best = any(entry.is_best for _, entries in self.rows for entry in entries)
        return [*([f"{mark} marks {_BEST}"] if has_best else []), *self.notes]

    def body(
        self, label: Callable[[str], str], figure: Callable[[Entry], str], with_marks: bool = True
    ) -> list[list[str]]:
        """The rows, given how a format writes a label and a figure."""

        def written(entry: Entry) -> str:
            mark = label(entry.mark) if with_marks and entry.mark else ""
            return " ".join(
                filter(None, [figure(entry) + mark, entry.remark and label(entry.remark)])
            )

        rows = zip(self.stubs(), self.rows, strict=True)
        return [[*map(label, stub), *map(written, entries)] for stub, (_, entries) in rows]

    def corner(self, level: int) -> Sequence[str]:
        """What stands above the rows' labels, in a line of the header."""
        return self.row_keys if level + 1 == self.levels else [""] * len(self.row_keys)

    def flat_header(self) -> list[str]:
        return [*self.row_keys, *(" ".join(filter(None, labels)) for labels in self.columns)]

    def spans(self, level: int) -> list[tuple[str, int]]:
        """A header line's labels, each with the number of columns that it stands over."""
        spans: list[tuple[str, int]] = []
        for i, labels in enumerate(self.columns):
            if (
                i
                and labels[: level + 1] == self.columns[i - 1][: level + 1]
                and level + 1 < len(labels)
            ):
                spans[-1] = (labels[level], spans[-1][1] + 1)
            else:
                spans.append((labels[level], 1))
        return spans

    @property
    def levels(self) -> int:
        return len(self.columns[0]) if self.columns else 1

    def stubs(self) -> list[list[str]]:
        """Row labels, blank where they repeat those above, as papers print them."""
        stubs, above = [], None
        for labels, _ in self.rows:
            stubs.append(
                [
                    ""
                    if above and i + 1 < len(labels) and labels[: i + 1] == above[: i + 1]
                    else label
                    for i, label in enumerate(labels)
                ]
            )
            above = labels
        return stubs


def one_line(label: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", label)


def with_powers(figure: str) -> str:
    """A figure as a label, with a true minus sign, infinity and powers of ten."""
    figure = re.sub(r"e\+?(-?)0*(\d+)", lambda m: maths(rf"{{}}\times10^{{{m[1]}{m[2]}}}"), figure)
    return re.sub(r"^-(?=\w)", maths("-"), figure).replace("inf", maths(r"\infty"))
