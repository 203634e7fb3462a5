"""Tables and pages in files, whose names say their format."""

import os
from collections.abc import Sequence
from pathlib import Path

from burrsim.errors import InputError
from burrsim.report import page
from burrsim.report.formats import render
from burrsim.report.table import Table
from burrsim.store.files import check_output
from burrsim.store.records import StudyRecord

_FORMAT_OF = {
    ".txt": "text",
    "": "text",
    ".md": "markdown",
    ".tex": "latex",
    ".csv": "csv",
    ".html": "html",
    ".htm": "html",
    ".xlsx": "xlsx",
}
# The programs that open these would find any text of ours a damaged file.
_NEVER_TEXT = (
    *(".xlsx", ".xls", ".xlsm", ".ods", ".docx", ".doc", ".odt", ".rtf", ".pptx"),
    *(".pdf", ".png", ".jpg", ".svg", ".json", ".parquet"),
)


def output_format(output: str | os.PathLike[str] | None, format: str | None) -> str:
    """The format that is asked for, or else the one that the file's name implies."""
    suffix = Path(output or "").suffix.lower()
    implied = _FORMAT_OF.get(suffix)
    if format == "xlsx" and suffix != ".xlsx":
        raise InputError("A workbook needs an output file whose name ends in .xlsx.")
    if implied and format in (None, implied):
        return implied
    if format and suffix not in _NEVER_TEXT:
        return format
    if implied:
        raise InputError(f"{output}: a file of that name cannot hold {format}.")
    raise InputError(
        f"{output}: cannot write a {suffix} file. End its name in one of "
        f"{', '.join(filter(None, _FORMAT_OF))}. For Word, paste from .html or .xlsx."
    )


def tables_file(tables: Sequence[Table], format: str, title: str) -> str | bytes:
    if format == "xlsx":
        from burrsim.report.workbook import workbook  # openpyxl is slow to import

        return workbook(tables)
    return page.page(title, page.tables(tables), {}) if format == "html" else render(tables, format)


def write_output(output: str | os.PathLike[str], content: str | bytes, study: StudyRecord) -> None:
    path, published = Path(output).expanduser(), study.settings.get("published")
    figures = published["file"] if isinstance(published, dict) else published
    check_output(path, figures and path.parent / Path(figures).name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    except (IsADirectoryError, NotADirectoryError, FileExistsError, PermissionError) as error:
        raise InputError(f"Cannot write {output}: {error.strerror}.") from None
