"""A table, laid out and worded, in no format yet."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """`figure` is a number of ours, such as "-0.12 (0.03)". Any other text is a `remark`."""

    figure: str = ""
    remark: str = ""
    is_best: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    row_keys: Sequence[str]
    # For each column, a label at each level of the header.
    columns: Sequence[Sequence[str]]
    rows: Sequence[tuple[Sequence[str], Sequence[Entry]]]
    notes: Sequence[str] = ()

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
