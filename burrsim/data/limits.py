"""How much data is read. Each limit is checked before the work that it guards."""

from burrsim.errors import InputError

MAX_BYTES = 100_000_000
MAX_ROWS = 2_000_000
MAX_WORKBOOK_BYTES = 30_000_000  # unpacked: workbooks are far slower to parse than text

_REMEDY = "Drop unused columns, merge equal times with a count column, or take a sample."


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The data exceed the limit of {MAX_BYTES // 10**6} MB. {_REMEDY}")


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{rows:,} rows exceed the limit of {MAX_ROWS:,}. {_REMEDY}")


def check_workbook_bytes(size: int) -> None:
    if size > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"Unpacked, the workbook exceeds the limit of {MAX_WORKBOOK_BYTES // 10**6} MB. "
            "Save the sheet as CSV."
        )
