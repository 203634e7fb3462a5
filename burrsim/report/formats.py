"""Tables as text, Markdown, LaTeX, CSV and HTML. In each, a user's label stays text."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from burrsim.errors import InputError, suggest
from burrsim.report.latex import escape_latex
from burrsim.report.table import Entry, Table

_BEST = "the lowest risk, and any that Monte Carlo error cannot tell from it."
_ROWS_ON_A_PAGE = 45
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]+")


def render(tables: Sequence[Table], format: str) -> str:
    if format not in _RENDERERS:
        raise InputError(f"Unknown format '{format}'. {suggest(format, _RENDERERS)}")
    return "\n".join(map(_RENDERERS[format], tables))


def _line(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _body(table: Table, escape: Callable[[str], str], bold: str) -> list[list[str]]:
    """`bold` has {} for the figure."""

    def written(entry: Entry) -> str:
        figure = bold.replace("{}", entry.figure) if entry.is_best else entry.figure
        return " ".join(filter(None, [figure, escape(entry.remark)]))

    rows = zip(table.stubs(), table.rows, strict=True)
    return [[*map(escape, stub), *map(written, entries)] for stub, (_, entries) in rows]


def _notes(table: Table, mark: str) -> list[str]:
    has_best = any(entry.is_best for _, entries in table.rows for entry in entries)
    return [*([f"{mark} marks {_BEST}"] if has_best else []), *table.notes]


def _text(table: Table) -> str:
    header = []
    for level in range(table.levels):
        keys = table.row_keys if level + 1 == table.levels else [""] * len(table.row_keys)
        labels = [
            text for label, span in table.spans(level) for text in (label, *[""] * (span - 1))
        ]
        header.append([_line(text) for text in (*keys, *labels)])
    rows = header + _body(table, _line, "{}*")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines.insert(len(header), "  ".join("-" * width for width in widths))
    notes = [textwrap.fill(_line(note), 100, break_long_words=False) for note in _notes(table, "*")]
    return "\n".join([_line(table.title), "", *lines, *([""] if notes else []), *notes, ""])


def _escape_markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _line(text))
    return html.escape(escaped, quote=False)


def _markdown(table: Table) -> str:
    rule = [":--"] * len(table.row_keys) + ["--:"] * len(table.columns)
    header = [_escape_markdown(label) for label in table.flat_header()]
    rows = [header, rule, *_body(table, _escape_markdown, "**{}**")]
    notes = [text for note in _notes(table, "Bold") for text in ("", _escape_markdown(note))]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([f"**{_escape_markdown(table.title)}**", "", *lines, *notes, ""])


def _latex(table: Table) -> str:
    """A float cannot run over a page, so a long table becomes several."""
    starts = range(0, len(table.rows) or 1, _ROWS_ON_A_PAGE)
    return "\n".join(
        _latex_float(
            replace(
                table,
                rows=table.rows[start : start + _ROWS_ON_A_PAGE],
                title=table.title + " (continued)" * (start > 0),
            ),
            _notes(table, "Bold") if start == starts[-1] else [],
        )
        for start in starts
    )


def _latex_float(table: Table, notes: Sequence[str]) -> str:
    def escape(text: str) -> str:
        return escape_latex(_line(text))

    keys, lines = len(table.row_keys), []
    for level in range(table.levels - 1):
        spans = table.spans(level)
        labels = [rf"\multicolumn{{{span}}}{{c}}{{{escape(label)}}}" for label, span in spans]
        edges = list(accumulate((span for _, span in spans), initial=keys))
        rules = (rf"\cmidrule(lr){{{a + 1}-{b}}}" for a, b in pairwise(edges))
        lines += [" & ".join([""] * keys + labels) + r" \\", " ".join(rules)]
    header = [*table.row_keys, *(labels[-1] for labels in table.columns)]
    lines += [" & ".join(map(escape, header)) + r" \\", r"\midrule"]
    for row in _body(table, escape, r"\textbf{{}}"):
        figures = (re.sub(r"(^|\{)-(?=\d|inf)", r"\1$-$", text) for text in row[keys:])
        lines.append(" & ".join([*row[:keys], *figures]) + r" \\")
    return "\n".join(
        [
            r"% Needs the package booktabs. With graphicx, a table that is too wide shrinks.",
            r"\begin{table}[htbp]",
            r"\centering\footnotesize",
            rf"\caption{{{escape(table.title)}}}",
            r"\providecommand{\resizebox}[3]{#3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * keys}{'r' * len(table.columns)}}}",
            *(r"\toprule", *lines, r"\bottomrule"),
            r"\end{tabular}}",
            *([rf"\par\smallskip {escape(' '.join(notes))}"] if notes else []),
            "\\end{table}\n",
        ]
    )


def _escape_csv(text: str) -> str:
    """A spreadsheet would run what starts with one of these as a formula."""
    is_number = re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", text)
    text = _line(text)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) and not is_number else text


def _csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_escape_csv, table.flat_header()))
    for labels, entries in table.rows:
        cells = (
            f"{e.figure} {_line(e.remark)}".strip() if e.figure else _escape_csv(e.remark)
            for e in entries
        )
        writer.writerow([*map(_escape_csv, labels), *cells])
    return text.getvalue()


def _html(table: Table) -> str:
    keys, header = len(table.row_keys), []
    for level in range(table.levels):
        names = table.row_keys if level + 1 == table.levels else [""] * keys
        cells = [f'<th class="key">{html.escape(name)}</th>' for name in names]
        cells += [f'<th colspan="{n}">{html.escape(label)}</th>' for label, n in table.spans(level)]
        header.append(f"<tr>{''.join(cells)}</tr>")
    body = [
        "<tr>"
        + "".join(f'<th class="key">{text}</th>' for text in row[:keys])
        + "".join(f"<td>{text}</td>" for text in row[keys:])
        + "</tr>"
        for row in _body(table, html.escape, "<b>{}</b>")
    ]
    return "\n".join(
        [
            f'<figure class="table"><figcaption>{html.escape(table.title)}</figcaption>',
            *('<div class="scroll"><table><thead>', *header, "</thead><tbody>"),
            *(*body, "</tbody></table></div>"),
            *(f'<p class="note">{html.escape(note)}</p>' for note in _notes(table, "Bold")),
            "</figure>\n",
        ]
    )


_RENDERERS = {"text": _text, "markdown": _markdown, "latex": _latex, "csv": _csv, "html": _html}
