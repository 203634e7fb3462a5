"""Tables as text, Markdown, LaTeX, CSV and HTML. In each, a user's label stays text."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Callable, Sequence

from burrsim.errors import InputError, suggest
from burrsim.report.latex_tables import latex_table
from burrsim.report.maths import as_runs, as_unicode
from burrsim.report.table import Entry, Table, one_line, with_powers
from burrsim.text import inert

_TAGS = {"_": "sub", "^": "sup"}


def render(tables: Sequence[Table], format: str) -> str:
    if format not in _RENDERERS:
        raise InputError(f"Unknown format '{format}'. {suggest(format, _RENDERERS)}")
    return "\n".join(map(_RENDERERS[format], tables))


def as_html(label: str, escape: Callable[[str], str] = html.escape) -> str:
    pieces = []
    for text, is_italic, script in as_runs(label):
        text = f"<i>{escape(text)}</i>" if is_italic else escape(text)
        pieces.append(f"<{_TAGS[script]}>{text}</{_TAGS[script]}>" if script else text)
    return "".join(pieces)


def _line(label: str) -> str:
    return one_line(as_unicode(label))


def _text(table: Table) -> str:
    header, rows = (_paper_grid if table.style == "paper" else _plain_grid)(table)
    notes = [textwrap.fill(_line(n), 100, break_long_words=False) for n in table.footnotes("*")]
    title = _line(table.title)
    title = textwrap.fill(title, 100, break_long_words=False) if table.style == "paper" else title
    lines = ["  ".join(row).rstrip() for row in (*header, *rows)]
    lines.insert(len(header), "  ".join("-" * len(text) for text in header[-1]))
    return "\n".join([title, "", *lines, *([""] if notes else []), *notes, ""])


def _plain_grid(table: Table) -> tuple[list[list[str]], list[list[str]]]:
    """The lines of the header and of the body, in pieces padded to the columns' widths."""
    rows = []
    for level in range(table.levels):
        labels = [
            text for label, span in table.spans(level) for text in (label, *[""] * (span - 1))
        ]
        rows.append([_line(text) for text in (*table.corner(level), *labels)])
    rows += table.body(_line, lambda entry: entry.figure + "*" * entry.is_best)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows = [list(map(str.ljust, row, widths)) for row in rows]
    return rows[: table.levels], rows[table.levels :]


def _paper_grid(table: Table) -> tuple[list[list[str]], list[list[str]]]:
    """Figures in line, with their marks hanging outside, under centred headings."""
    keys, stubs = len(table.row_keys), table.stubs()
    columns = [
        [_line(t) for t in (key, *(s[i] for s in stubs))] for i, key in enumerate(table.row_keys)
    ]
    for i, labels in enumerate(table.columns):
        entries = [Entry(_line(labels[-1])), *(row[i] for _, row in table.rows)]
        figures = [entry.figure or _line(entry.remark) for entry in entries]
        marks = [
            "*" * e.is_best + _line(e.mark + f" {e.remark}" * bool(e.figure and e.remark))
            for e in entries
        ]
        pad = str.rjust if any(entry.figure for entry in entries[1:]) else str.ljust
        widest = max(map(len, figures))
        columns.append([pad(f, widest) + mark for f, mark in zip(figures, marks, strict=True)])
    widths = [max(map(len, column)) for column in columns]
    # A heading may be wider than the columns beneath it.
    for level in reversed(range(table.levels - 1)):
        start = keys
        for label, span in table.spans(level):
            lack = len(_line(label)) - sum(widths[start : start + span]) - 2 * (span - 1)
            for i in range(start, start + span):
                extra = max(-(-lack // span), 0)
                columns[i], widths[i] = [" " * extra + t for t in columns[i]], widths[i] + extra
            start += span
    header = []
    for level in range(table.levels - 1):
        line, start = [" " * width for width in widths[:keys]], keys
        for label, span in table.spans(level):
            line.append(_line(label).center(sum(widths[start : start + span]) + 2 * (span - 1)))
            start += span
        header.append(line)
    last, *rows = (list(map(str.ljust, row, widths)) for row in zip(*columns, strict=True))
    return [*header, last], rows


def _escape_markdown(label: str) -> str:
    def escape(text: str) -> str:
        escaped = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
        return html.escape(escaped, quote=False)

    return re.sub("</?i>", "", as_html(one_line(label), escape))


def _markdown(table: Table) -> str:
    rule = [":--"] * len(table.row_keys) + ["--:"] * len(table.columns)
    header = [_escape_markdown(label) for label in table.flat_header()]
    body = table.body(_escape_markdown, lambda e: f"**{e.figure}**" if e.is_best else e.figure)
    notes = [text for note in table.footnotes() for text in ("", _escape_markdown(note))]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
    return "\n".join([f"**{_escape_markdown(table.title)}**", "", *lines, *notes, ""])


def _escape_csv(text: str) -> str:
    text = _line(text)
    if re.fullmatch(r"[-−+]?[\d.]+(e[-+]?\d+)?", text):
        return text.replace("−", "-")
    return inert(text)


def _csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_escape_csv, table.flat_header()))
    for labels, entries in table.rows:
        cells = (
            f"{e.figure}{_line(e.mark)} {_line(e.remark)}".strip()
            if e.figure
            else _escape_csv(e.remark or e.mark)
            for e in entries
        )
        writer.writerow([*map(_escape_csv, labels), *cells])
    return text.getvalue()


def _html(table: Table) -> str:
    """Rules and alignment are on the cells themselves, as a word processor keeps no style sheet."""

    def cell(tag: str, text: str, align: str, rules: Sequence[str], span: int = 1) -> str:
        styles = [f"text-align:{align}", *rules, *["font-weight:normal"] * (tag == "th")]
        spanning = f' colspan="{span}"' * (span > 1)
        return f'<{tag}{spanning} style="{";".join(styles)}">{text}</{tag}>'

    def figure(entry: Entry) -> str:
        text = as_html(with_powers(entry.figure)) if table.style == "paper" else entry.figure
        return f"<b>{text}</b>" if entry.is_best else text

    is_worded = [not any(row[i].figure for _, row in table.rows) for i in range(len(table.columns))]
    aligns = ["left"] * len(table.row_keys)
    aligns += ["left" if worded or table.style != "paper" else "right" for worded in is_worded]
    header, body = [], []
    for level in range(table.levels):
        is_last, top = level + 1 == table.levels, ["border-top:1.5pt solid"] * (level == 0)
        ruled = [*top, "border-bottom:0.75pt solid"]
        cells = [
            cell("th", as_html(k), "left", ruled if is_last else top) for k in table.corner(level)
        ]
        for label, span in table.spans(level):
            cells.append(
                cell("th", as_html(label), aligns[len(cells)] if is_last else "center", ruled, span)
            )
        header.append(f"<tr>{''.join(cells)}</tr>")
    for i, row in enumerate(table.body(as_html, figure), start=1):
        bottom = ["border-bottom:1.5pt solid"] * (i == len(table.rows))
        cells = [cell("td", text, align, bottom) for text, align in zip(row, aligns, strict=True)]
        body.append(f"<tr>{''.join(cells)}</tr>")
    return "\n".join(
        [
            # The last two classes keep a notebook from typesetting a label's dollar signs.
            f'<div class="table {table.style} tex2jax_ignore mathjax_ignore">',
            f'<p class="caption">{as_html(table.title)}</p>',
            '<div style="overflow-x:auto">',
            '<table cellpadding="4" style="border-collapse:collapse;white-space:nowrap">',
            *("<thead>", *header, "</thead><tbody>", *body, "</tbody></table></div>"),
            *(f'<p class="note"><small>{as_html(n)}</small></p>' for n in table.footnotes()),
            "</div>\n",
        ]
    )


_RENDERERS: dict[str, Callable[[Table], str]] = {
    "text": _text,
    "markdown": _markdown,
    "latex": latex_table,
    "csv": _csv,
    "html": _html,
}
