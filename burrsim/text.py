"""Text from bytes, however an editor or a spreadsheet saved them, and counts in words."""

import codecs
import re
from collections.abc import Sequence
from typing import Any

from burrsim.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, without a byte-order mark and with "\\n" for newlines, and the encoding used."""
    candidates = [encoding] if encoding else _likely_encodings(raw)
    for candidate in candidates:
        try:
            text = raw.decode(candidate)
        except UnicodeDecodeError as error:
            # Read as a code page, the rest of such a file would be garbled without a sign.
            if candidate == "utf-8" and not raw.decode("utf-8", "ignore").isascii():
                line = raw.count(b"\n", 0, error.start) + 1
                raise InputError(f"Line {line} is not UTF-8, though other text is.") from None
            continue
        except (LookupError, UnicodeError):
            raise InputError(
                f"Unknown encoding '{candidate}'. Usual ones are utf-8, utf-16 and cp1252."
            ) from None
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), candidate
    raise InputError(f"This is not text in {' or '.join(candidates)}. Save it as UTF-8.")


def _likely_encodings(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return [encoding]
    # In UTF-16 every digit and Latin letter has a zero byte, always on the same side.
    start = raw[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "windows-1252"]


def inert(cell: Any) -> Any:
    """For a CSV file. A spreadsheet would run text that starts with one of these as a formula."""
    is_live = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
    return f"'{cell}" if is_live and not re.fullmatch(r"[-+][\d.]+", cell) else cell


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], limit: int, separator: str = ", ") -> str:
    more = [f"and {len(names) - limit:,} more"] if len(names) > limit else []
    return separator.join([*names[:limit], *more])
