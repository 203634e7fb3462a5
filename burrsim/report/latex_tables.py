"""Tables as LaTeX. A plain one shrinks to fit the page. One for a paper is broken up instead."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby, pairwise

from burrsim.report.latex import escape_latex
from burrsim.report.maths import as_runs
from burrsim.report.table import Entry, Table, one_line, with_powers

_ROWS_IN_A_PLAIN_FLOAT = 45
_LINES_IN_A_FLOAT = 40
# In points, at \footnotesize in the class article, whose line is narrower than most journals'.
_LINE, _GAP, _DIGIT = 345.0, 8.0, 4.25
_WIDEST_LABEL = 125.0
# A longtable does not float, so it would overtake any table that is still waiting for its place.
_FLUSH_FLOATS = r"\makeatletter\ifx\@deferlist\@empty\else\clearpage\fi\makeatother"


def latex_table(table: Table) -> str:
    return _for_a_paper(table) if table.style == "paper" else _plain(table)


def _plain(table: Table) -> str:
    """A float cannot run over a page, so a long table becomes several."""
    starts, floats = range(0, len(table.rows) or 1, _ROWS_IN_A_PLAIN_FLOAT), []
    for start in starts:
        part = replace(table, rows=table.rows[start : start + _ROWS_IN_A_PLAIN_FLOAT])
        notes = table.footnotes() if start == starts[-1] else []
        floats += [
            r"% Needs the package booktabs. With graphicx, a table that is too wide shrinks.",
            r"\begin{table}[htbp]",
            r"\centering\footnotesize",
            rf"\caption{{{_label(table.title + ' (continued)' * (start > 0))}}}",
            r"\providecommand{\resizebox}[3]{#3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * len(table.row_keys)}{'r' * len(table.columns)}}}",
            *(*_header(part), *map(_row, part.body(_label, _figure)), r"\bottomrule"),
            r"\end{tabular}}",
            *([rf"\par\smallskip {_label(' '.join(notes))}"] if notes else []),
            "\\end{table}\n",
        ]
    return "\n".join(floats)


def _for_a_paper(table: Table) -> str:
    """A long table runs on over pages. A wide one is continued, under the same number."""
    panels = list(_panels(table))
    is_long = _height(table) > _LINES_IN_A_FLOAT
    lines = [f"% Needs the package{'s booktabs and longtable' if is_long else ' booktabs'}."]
    lines += [_FLUSH_FLOATS] * is_long
    for panel in panels:
        is_first, is_last = panel is panels[0], panel is panels[-1]
        notes = _label(" ".join(table.footnotes())) if is_last else ""
        caption = rf"\caption{{{_label(table.title)}}}" if is_first else r"\caption[]{Continued.}"
        setup = [r"\footnotesize\setlength{\tabcolsep}{4pt}"]
        setup += [] if is_first else [r"\addtocounter{table}{-1}"]
        columns, header, body = _column_formats(panel), _header(panel), _paper_body(panel)
        if is_long:
            lines += [
                *(r"\begingroup", *setup, r"\setlength{\LTcapwidth}{\linewidth}"),
                rf"\begin{{longtable}}{{{columns}}}",
                *(rf"{caption} \\", *header, r"\endfirsthead"),
                *(r"\caption[]{Continued.} \\", *header, r"\endhead"),
                *(r"\bottomrule", r"\endfoot", *body, r"\end{longtable}"),
                *([rf"\noindent {notes}\par"] if notes else []),
                "\\endgroup\n",
            ]
        else:
            lines += [
                *(r"\begin{table}[htbp]", r"\centering", *setup, caption, r"\smallskip"),
                rf"\begin{{tabular}}{{{columns}}}",
                *(*header, *body, r"\bottomrule", r"\end{tabular}"),
                *([rf"\par\smallskip\parbox{{\linewidth}}{{{notes}}}"] if notes else []),
                "\\end{table}\n",
            ]
    return "\n".join(lines)


def _header(table: Table) -> list[str]:
    keys, lines = len(table.row_keys), []
    for level in range(table.levels - 1):
        spans = table.spans(level)
        labels = [rf"\multicolumn{{{span}}}{{c}}{{{_label(label)}}}" for label, span in spans]
        edges = list(accumulate((span for _, span in spans), initial=keys))
        rules = (rf"\cmidrule(lr){{{a + 1}-{b}}}" for a, b in pairwise(edges))
        lines += [_row([""] * keys + labels), " ".join(rules)]
    last = [*table.row_keys, *(labels[-1] for labels in table.columns)]
    return [r"\toprule", *lines, _row(list(map(_label, last))), r"\midrule"]


def _paper_body(table: Table) -> list[str]:
    """With a little space between the blocks of rows that share their first label."""

    def label(text: str) -> str:
        if _width(text) <= _WIDEST_LABEL:
            return _label(text)
        breakable = _label(text).replace(", ", r",\allowbreak{} ")
        return rf"\parbox[t]{{{_WIDEST_LABEL:g}pt}}{{\raggedright {breakable}\strut}}"

    def figure(entry: Entry) -> str:
        mark = rf"\rlap{{{_label(entry.mark)}}}" if entry.mark else ""
        return _bold_if_best(_label(with_powers(entry.figure)), entry) + mark

    rows = table.body(label, figure, with_marks=False)
    has_blocks = len(table.row_keys) > 1 and not all(row[0] for row in rows)
    return [
        r"\addlinespace " * bool(has_blocks and i and row[0]) + _row(row)
        for i, row in enumerate(rows)
    ]


def _column_formats(table: Table) -> str:
    """Marks hang outside their figures, so as to keep the digits in line, and need room."""
    formats = ["l"] * len(table.row_keys)
    for i in range(len(table.columns)):
        entries = [row[i] for _, row in table.rows]
        room = _room_for_marks(entries)
        formats.append("r" if any(entry.figure for entry in entries) else "l")
        formats.append(rf"@{{\hspace{{{room + _GAP:.0f}pt}}}}" * (room > 0))
    return "".join(formats)


def _panels(table: Table) -> Iterator[Table]:
    """The fewest even sets of columns that fit the line. A heading's stay together if they can."""
    stubs = zip(table.row_keys, *(labels for labels, _ in table.rows), strict=True)
    room = _LINE - sum(min(max(map(_width, stub)), _WIDEST_LABEL) + _GAP for stub in stubs)
    widths = []
    for i, labels in enumerate(table.columns):
        entries = [row[i] for _, row in table.rows]
        widest = max([_width(labels[-1]), *map(_entry_width, entries)])
        widths.append(widest + _room_for_marks(entries) + _GAP)

    def blocks(columns: Sequence[int], level: int) -> Iterator[tuple[list[int], float]]:
        for heading, group in groupby(columns, key=lambda i: table.columns[i][level]):
            members = list(group)
            width = max(sum(widths[i] for i in members), _width(heading) + _GAP)
            if width > room and level + 1 < table.levels:
                yield from blocks(members, level + 1)
            else:
                yield members, width

    def packed(limit: float) -> list[list[int]]:
        panels, used = list[list[int]]([[]]), 0.0
        for members, width in whole:
            if panels[-1] and used + width > limit:
                panels, used = [*panels, []], 0.0
            panels[-1] += members
            used += width
        return panels

    whole = list(blocks(range(len(widths)), 0))
    tighter = (packed(room * share / 20) for share in range(10, 21))
    even = min(tighter, key=len)
    return map(table.with_columns, even)


def _height(table: Table) -> float:
    def lines(labels: Sequence[str]) -> float:
        return 1 + max((_width(label) // _WIDEST_LABEL for label in labels), default=0)

    return sum(lines([*labels, *(e.remark for e in entries)]) for labels, entries in table.rows)


def _room_for_marks(entries: Sequence[Entry]) -> float:
    return max((_width(entry.mark) for entry in entries), default=0)


def _entry_width(entry: Entry) -> float:
    figure = _width(with_powers(entry.figure)) * (1.15 if entry.is_best else 1)
    return figure + min(_width(entry.remark), _WIDEST_LABEL)


def _width(label: str) -> float:
    """Roughly, in points."""

    def of(character: str) -> float:
        if character in "=−×*+%mw" or character.isupper():
            return 1.6
        return 0.65 if character in " .,;:()[]ilftjr" else 1.05 if character.isalpha() else 1

    runs = as_runs(label)
    return _DIGIT * sum(sum(map(of, run.text)) * (0.85 if run.script else 1) for run in runs)


def _label(text: str) -> str:
    return escape_latex(one_line(text))


def _figure(entry: Entry) -> str:
    return _bold_if_best(re.sub(r"^-(?=\d|inf)", "$-$", entry.figure), entry)


def _bold_if_best(figure: str, entry: Entry) -> str:
    return rf"\textbf{{{figure}}}" if entry.is_best else figure


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
