"""Tables as an Excel workbook, a sheet each, with unrounded numbers in the cells."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter

from burrsim.report.maths import Run, as_runs, as_unicode
from burrsim.report.table import Entry, Table, one_line

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_SCRIPTS = {"_": "subscript", "^": "superscript"}
_HEADER_ROW = 3  # after the caption and a blank
_WIDEST_COLUMN = 50


def workbook(tables: Sequence[Table]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for number, table in enumerate(tables, start=1):
        _fill(book.create_sheet(f"Table {number}"), table)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, table: Table) -> None:
    keys, body = len(table.row_keys), _HEADER_ROW + table.levels
    # An error that is shown has a column of its own, beside its value.
    has_errors = [
        any("(" in row[i].figure for _, row in table.rows) for i in range(len(table.columns))
    ]
    starts = [keys + 1 + i + sum(has_errors[:i]) for i in range(len(has_errors) + 1)]
    for i, key in enumerate(table.row_keys, start=1):
        _write_label(sheet.cell(body - 1, i), key)
    for level in range(table.levels):
        row, first = _HEADER_ROW + level, 0
        for label, span in table.spans(level):
            start, end = starts[first], starts[first + span] - 1
            is_last = level + 1 == table.levels
            _write_label(sheet.cell(row, start), label, "right" if is_last else "center")
            if end > start and is_last:
                _write_label(sheet.cell(row, end), "(MCSE)", "right")
            elif end > start:
                sheet.merge_cells(start_row=row, end_row=row, start_column=start, end_column=end)
            first += span
    for row, (labels, entries) in enumerate(table.rows, start=body):
        for i, label in enumerate(labels, start=1):
            _write_label(sheet.cell(row, i), label)
        for column, entry in zip(starts, entries, strict=False):
            _write_entry(sheet, row, column, entry)

    end, width = body + len(table.rows) - 1, max(starts[-1] - 1, 1)
    for column in range(1, width + 1):
        for row, edge, weight in (
            (_HEADER_ROW, "top", "medium"),
            (body, "top", "thin"),
            (end, "bottom", "medium"),
        ):
            sheet.cell(row, column).border += Border(**{edge: Side(weight)})
    widths = _widths(table, has_errors)
    for column, characters in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(column)].width = characters
    for row, text in ((1, table.title), *enumerate(table.footnotes(), start=end + 2)):
        _write_paragraph(sheet, row, text, widths)
    sheet.freeze_panes = sheet.cell(body, 1)


def _write_entry(sheet: Any, row: int, column: int, entry: Entry) -> None:
    """A mark or a remark is part of the number's format, so that the cell stays a number."""
    cell, printed = sheet.cell(row, column), re.findall(_NUMBER, entry.figure)
    aside = one_line(as_unicode(entry.mark + f" {entry.remark}" * bool(entry.remark)))
    if not printed or "inf" in entry.figure or "nan" in entry.figure:
        _write_label(cell, (entry.figure + aside).strip(), "right" if entry.figure else "left")
        return
    numbers = entry.numbers or tuple(map(float, printed))
    for i, (text, number) in enumerate(zip(printed[:2], numbers, strict=False)):
        cell = sheet.cell(row, column + i, float(number))
        literal = aside[:200].replace('"', "'")
        cell.number_format = (
            f'"("{_format(text)}")"' if i else _format(text) + f'"{literal}"' * bool(aside)
        )
        cell.font = Font(name="Calibri", size=11, bold=entry.is_best)


def _format(printed: str) -> str:
    mantissa, is_scientific, _ = printed.partition("e")
    decimals = len(mantissa.partition(".")[2])
    return ("0." + "0" * decimals).rstrip(".") + "E+00" * bool(is_scientific)


def _write_label(cell: Any, label: str, align: str = "left") -> None:
    runs, text = as_runs(one_line(label)), one_line(as_unicode(label))
    cell.alignment = Alignment(horizontal=align)
    digits = text.replace("−", "-")
    if re.fullmatch(_NUMBER, digits) and f"{float(digits):.12g}" == digits:
        cell.value = float(digits)
    elif any(run.is_italic or run.script for run in runs):
        cell.value = CellRichText([_text_block(run) for run in runs])
    elif text:
        cell.value = text
        cell.data_type = "s"  # or a label that starts with = would be a formula


def _text_block(run: Run) -> TextBlock:
    """Excel calls a file damaged if a piece of rich text is only ordinary spaces."""
    font = InlineFont("Calibri", sz=11, i=run.is_italic, vertAlign=_SCRIPTS.get(run.script))
    return TextBlock(font, run.text if run.text.strip() else "\N{NO-BREAK SPACE}")


def _write_paragraph(sheet: Any, row: int, text: str, widths: Sequence[int]) -> None:
    """Across the table. A merged cell does not grow to fit its text."""
    _write_label(sheet.cell(row, 1), text)
    sheet.cell(row, 1).alignment = Alignment(wrap_text=True, vertical="top")
    sheet.merge_cells(start_row=row, end_row=row, start_column=1, end_column=max(len(widths), 1))
    sheet.row_dimensions[row].height = 15 * math.ceil(len(as_unicode(text)) / max(sum(widths), 8))


def _widths(table: Table, has_errors: Sequence[bool]) -> list[int]:
    columns = [
        list(texts) for texts in zip(table.row_keys, *(r for r, _ in table.rows), strict=True)
    ]
    for i, labels in enumerate(table.columns):
        entries = [row[i] for _, row in table.rows]
        shares = [label[: len(label) // 2] for label in map(as_unicode, labels[:-1])]
        values = [e.figure.partition(" ")[0] + e.mark + e.remark for e in entries]
        columns.append([*shares, labels[-1], *values])
        columns += [["(MCSE)", *(e.figure.partition(" ")[2] for e in entries)]] * has_errors[i]
    return [min(max(len(as_unicode(t)) for t in texts) + 3, _WIDEST_COLUMN) for texts in columns]
