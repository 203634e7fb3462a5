"""The cells of an Excel workbook."""

import io
import warnings
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa

from burrsim.data.cells import Cells
from burrsim.data.limits import check_workbook_bytes
from burrsim.data.numbers import NUMBER
from burrsim.data.options import ReadOptions
from burrsim.data.questions import Question
from burrsim.data.table import matches, quoted
from burrsim.errors import InputError, suggest

_Rows = list[tuple[object, ...]]


def read_sheet(raw: bytes, options: ReadOptions) -> tuple[str, Cells, str | None]:
    """The name of the sheet with the data, its cells, and their decimal mark if that is known."""
    mark = options.decimal_mark or "."
    sheets = _load(raw, options.sheet)
    pages = {name: _cells(rows, mark) for name, rows in sheets.items()}
    names = [name for name, cells in pages.items() if matches(cells.text, NUMBER).any()]
    if len(names) > 1:
        raise Question(
            f"Several sheets hold numbers: {', '.join(map(quoted, names))}.",
            answers=[{"sheet": name} for name in names],
        )
    name = (names or list(pages))[0]
    has_fractions = any(isinstance(value, float) for row in sheets[name] for value in row)
    return name, pages[name], mark if has_fractions else None


def _load(raw: bytes, wanted: str | None) -> dict[str, _Rows]:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            check_workbook_bytes(sum(part.file_size for part in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles, which are of no interest
            sheets = _candidate_sheets(_open(raw, computed=False), wanted)
            return {sheet.title: _values(sheet, raw) for sheet in sheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"This is not a readable xlsx workbook ({error}). Save it as xlsx or CSV."
        ) from None


def _open(raw: bytes, *, computed: bool) -> Any:
    import openpyxl  # slow to import, and seldom needed

    return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=computed)


def _candidate_sheets(book: Any, wanted: str | None) -> list[Any]:
    sheets = book.worksheets
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets[:1]
    by_position = {str(position): sheet for position, sheet in enumerate(sheets, 1)}
    known = by_position | {sheet.title.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in known:
        raise InputError(f"data.sheet={wanted}: no such sheet. {suggest(wanted, book.sheetnames)}")
    return [known[wanted.casefold()]]


def _values(sheet: Any, raw: bytes) -> _Rows:
    """A formula that was never computed stays as its text, so it cannot pass for an empty row."""
    rows = _rows(sheet, values_only=True)
    if not any(_may_be_formula(value) for row in rows for value in row):
        return rows
    computed = _rows(_open(raw, computed=True)[sheet.title], values_only=False)
    return [
        tuple(map(_result, formulas, cells)) for formulas, cells in zip(rows, computed, strict=True)
    ]


def _result(formula: object, cell: Any) -> object:
    # A formula that gave "" has no value either, but its result is marked as text.
    return formula if cell.value is None and cell.data_type != "str" else cell.value


def _may_be_formula(value: object) -> bool:
    if isinstance(value, str):
        return value.startswith("=")
    return not isinstance(value, int | float | None)  # an array formula is an object


def _rows(sheet: Any, *, values_only: bool) -> _Rows:
    sheet.reset_dimensions()  # some programs record too small a range
    return list(sheet.iter_rows(values_only=values_only))


def _cells(rows: _Rows, mark: str) -> Cells:
    text = [[_as_text(value, mark) for value in row] for row in rows]
    return Cells.from_rows(pa.array(text, pa.list_(pa.string())), np.arange(1, len(rows) + 1))


def _as_text(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", mark)
    return "" if value is None else str(value)
