"""Text to cells: find what separates them, and split the lines."""

import csv
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from burrsim.data.cells import PADDING, Cells
from burrsim.data.limits import check_rows
from burrsim.data.numbers import NUMBER
from burrsim.data.options import ReadOptions
from burrsim.data.questions import Question
from burrsim.data.table import Integers, quoted
from burrsim.errors import InputError

ANY_GAP = r",?[\s\pZ]+"
_SAMPLE_LINES = 500
_SAMPLE_WIDTH = 1000
_MARKS = ({"decimal": "comma"}, {"decimal": "point"})
_is_number = re.compile(NUMBER).fullmatch


def split_text(text: str, options: ReadOptions) -> tuple[Cells, str | None, pa.Array]:
    """The cells, their separator (" " for any run of spaces, None for none), and the lines."""
    check_rows(text.count("\n") - 1)
    text = _without_and(_without_brackets(text.rstrip(PADDING)))
    lines = pc.split_pattern(pa.array([text]), "\n").flatten()
    separator = _find_separator(_sample(lines), options)
    numbers = np.arange(1, len(lines) + 1)
    if separator == " ":
        return split_at_gaps(lines, numbers, ANY_GAP), separator, lines
    if separator is None:
        # pandas writes a missing value in a single column as "", which is not an empty line.
        lines = pc.replace_substring_regex(lines, '^""$', "NA") if '""' in text else lines
    return _split(lines, numbers, separator or "\0"), separator, lines


def _without_brackets(text: str) -> str:
    """The inside of a list copied from code: [1, 2], c(1, 2) or {1, 2}."""
    opening = re.match(r"(\s*)(?:\w+ *(?:=|<-) *)?c?[\[({](?=\s*[0-9.])", text)
    if opening and text.endswith(("]", ")", "}")):
        return opening[1] + text[opening.end() : -1]
    return text


def _without_and(text: str) -> str:
    """A list quoted from a sentence: 1.5, 2.5 and 3.5."""
    head, tail = text[:-_SAMPLE_WIDTH], text[-_SAMPLE_WIDTH:]
    ending = r"(, +[0-9.]+\+?),?(\s+)(?:and|&)(\s+[0-9.]+\+?\.?)$"
    return head + re.sub(ending, r"\1,\2\3", tail)


def _sample(lines: pa.Array) -> dict[int, str]:
    """The first lines by number, with what is quoted masked so that it hides no separator."""
    filled = np.flatnonzero(pc.binary_length(lines).to_numpy())[:_SAMPLE_LINES]
    sample = {}
    for index, line in zip(filled.tolist(), lines.take(filled).to_pylist(), strict=True):
        masked = re.sub(r'"[^"]*"', _mask, line[:_SAMPLE_WIDTH])
        if masked.strip(PADDING):
            sample[index + 1] = masked
    return sample


def _mask(quotation: re.Match[str]) -> str:
    return '"0"' if _is_number(quotation[0][1:-1].strip()) else "x"


def _find_separator(sample: dict[int, str], options: ReadOptions) -> str | None:
    records = _records(sample)
    if not records:
        return None
    first = min(records)
    above = [line for number, line in sample.items() if number < first]
    heading = above[-1] if above else ""
    for separator in ";\t|":
        if _separates(separator, list(records.values()), heading):
            return separator

    records = {number: line.strip(PADDING) for number, line in records.items()}
    if "," in heading and heading.count(",") == records[first].count(","):
        return ","
    if all(_is_number(line.replace('"0"', "0")) for line in records.values()):
        if '"0"' not in records[first] and not _is_one_column(records, heading, options):
            return "," if any("," in line for line in records.values()) else " "
        return "," if any('"0",' in line or ',"0"' in line for line in records.values()) else None
    return _comma_or_space(records, options)


def _records(sample: dict[int, str]) -> dict[int, str]:
    """The lines that best show how the data are laid out, free of titles and footnotes."""
    with_numbers = {
        number: line
        for number, line in sample.items()
        if any(map(_is_number, re.split(r'[\s,;|"]+', line))) and not line.startswith("#")
    }
    wordless = {
        number: line
        for number, line in with_numbers.items()
        if not re.search(r"[^\W\d_eE]|[-/:]\d+[-/:]", line)
    }
    return wordless if 3 * len(wordless) >= len(with_numbers) else with_numbers


def _separates(separator: str, records: list[str], heading: str) -> bool:
    # A tab at the end of a line, or after a comma, is only padding.
    inner = (re.sub(r",\s+(?=\S)", ",", line.strip(PADDING)) for line in [heading, *records])
    is_usual = 2 * sum(separator in line for line in records) >= len(records)
    is_announced = separator in heading and any(separator in line for line in records)
    return (is_usual or is_announced) and any(separator in line for line in inner)


def _is_one_column(records: dict[int, str], heading: str, options: ReadOptions) -> bool:
    """Lines such as "12,1" or "1 250" are each one number, or several. Decide, or raise."""
    divisible = {number: line for number, line in records.items() if re.search("[, ][0-9]", line)}
    lines = divisible.values()
    if not divisible:
        return True
    number, first = next(iter(divisible.items()))
    if options.is_list or options.lower or (options.time or "").isdecimal():
        return False
    if len(records) == 1 and not re.fullmatch("[0-9]+,[0-9]{3}", first):
        return False
    if options.decimal:
        return True
    if not all(re.fullmatch("[0-9]+,[01]", line) for line in lines):  # a time and a status?
        if any(re.search("^0,|[, ]0[0-9]", line) for line in lines):
            return True
        if heading and not any(re.search(" [0-9]|^[0-9]{3},.*,", line) for line in lines):
            return True
    raise Question(
        f"Line {number}: {quoted(first)} could be one number, separate times, or columns that "
        "have no header.",
        answers=[*_MARKS, {"time": "1"}, {"time": "all"}],
    )


def _comma_or_space(records: dict[int, str], options: ReadOptions) -> str:
    """Commas separate cells, unless all stand inside numbers ("1,5 2,5") or before spaces."""
    words = [(n, word) for n, line in records.items() for word in line.split() if "," in word]
    if not all(_is_number(word.removesuffix(",")) for _, word in words):
        return ","
    inner = [(number, word) for number, word in words if "," in word[:-1]]
    if inner and not any(" " in line for line in records.values()):
        return ","
    if inner and not options.decimal and any(word.endswith(",") for _, word in words):
        number, word = inner[0]
        raise Question(
            f"Line {number}: {quoted(word.rstrip(','))} could be one number or two. If it is two, "
            "put a space after its comma.",
            answers=_MARKS,
        )
    return " "


def split_at_gaps(lines: pa.Array, numbers: Integers, gap: str) -> Cells:
    """Cells between runs of white space. "12 +", "< 12" and "time (h)" stay whole."""
    lines = pc.utf8_rtrim(pc.utf8_trim(lines, PADDING), ",")
    lines = pc.replace_substring_regex(lines, gap, "\t")
    if gap == ANY_GAP:
        lines = pc.replace_substring_regex(lines, r"\t([(\[]|\+(?:\t|$))", r" \1")
        lines = pc.replace_substring_regex(lines, r"([<>≤≥]=?)\t", r"\1 ")
    return _split(lines, numbers, "\t")


def _split(lines: pa.Array, numbers: Integers, separator: str) -> Cells:
    if pc.any(pc.match_substring(lines, '"')).as_py():
        # Most quotes guard nothing. Dropping those keeps a large file off the slow path.
        plain = f'"([^"{re.escape(separator)}]*)"'
        unquoted = pc.replace_substring_regex(lines, plain, r"\1")
        if pc.any(pc.match_substring(unquoted, '"')).as_py():
            return _split_quoted(lines, numbers, separator)
        lines = unquoted
    return Cells.from_rows(pc.split_pattern(lines, separator), numbers)


def _split_quoted(lines: pa.Array, numbers: Integers, separator: str) -> Cells:
    lines = pc.replace_substring_regex(lines, f'" +({re.escape(separator)}|$)', r'"\1')
    source = (f"{line}\n" for line in lines.to_pylist())
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    text, offsets, starts = [], [0], [0]
    try:
        for row in reader:
            text += row
            offsets.append(len(text))
            starts.append(reader.line_num)
    except csv.Error:
        raise InputError(
            f"Line {numbers[starts[-1]]}: a quotation mark is not closed at the end of its cell."
        ) from None
    rows = pa.ListArray.from_arrays(offsets, pa.array(text, pa.string()))
    return Cells.from_rows(rows, numbers[starts[:-1]])
