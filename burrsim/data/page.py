"""Find the data on a page of cells: below any title and header, above any total or footnote."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from burrsim.data import names
from burrsim.data.cells import Cells
from burrsim.data.limits import check_rows
from burrsim.data.numbers import INFINITY, NUMBER, WHOLE_NUMBER
from burrsim.data.options import ReadOptions
from burrsim.data.questions import Question
from burrsim.data.spacing import realign
from burrsim.data.table import MISSING, Column, Table, matches, quoted
from burrsim.errors import InputError

_MARGIN = 50  # rows searched for a header at the top, and for footnotes at the bottom
_MAX_COLUMNS = 200

# Something meant as a value, if a bad one, and so never a heading: "NA", "1.2x", "12 h", "l.5".
_VALUE = (
    rf"{NUMBER}|-?{INFINITY}|{MISSING}|\PL*\d\PL*\pL{{0,5}}\PL*|\pL\d*[.,]\d+|=.+"
    r"|(?:about|approx\.?|ca\.) ?\d.*"
)
_UNITS = rf"[(\[](?:.*\pL.*|\D*)[)\]]|:?[-=_]{{3,}}:?|{names.UNITS}"
_FOOTER = (
    r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|mean|average|median|sd|std|stdev|min|max"
    r"|minimum|maximum|count|n ?=|sources?|notes?|end of)(?:\PL.*)?|```"
)


def table_from_cells(
    cells: Cells, separator: str | None, text: pa.Array | None, options: ReadOptions
) -> Table:
    """The columns under a header, or else one column of every number on the page.

    `text` is the lines that the cells were split from, and None for a sheet.
    """
    line_word = "Row" if text is None else "Line"
    page = cells[: _end_of_data(cells, separator)]
    header, body = _header_and_body(page, separator, text, options)
    if header is not None and len(header.text) > page.widths[page.lines == header.line[0]][0]:
        separator = " "  # between the headings, at least
    if header is not None:
        columns, lines = _headed_columns(header, body, line_word), body.lines
    elif options.columns and len(body.positions) > 1:
        columns, lines = _columns(body, {}), body.lines
    else:
        columns, lines = (_list_of_times(body, options, line_word),), body.line

    notes = _describe_skipped(cells, header, body, line_word)
    if header is None and len(lines) > len(body):
        notes.append("Read as a list, in which every number is a time.")
    return Table(columns, lines, line_word, separator, notes=tuple(notes))


def _end_of_data(cells: Cells, separator: str | None) -> int:
    end = len(cells)
    while end > max(1, len(cells) - _MARGIN) and _is_footer(cells, end - 1, separator):
        end -= 1
    return end


def _is_footer(cells: Cells, index: int, separator: str | None) -> bool:
    row = cells.row(index)
    if matches(row.text[:1], _FOOTER)[0] or matches(row.text, r"(?:grand )?totals?:?|sum:?").any():
        return True
    if (separator != " " and len(row.text) > 1) or matches(row.text[:1], _VALUE)[0]:
        return False
    # A few words straight after the data, such as "did not fail", may stand for a value.
    is_sentence = len(row.joined().split()) >= (2 if _follows_gap(cells, index) else 5)
    return is_sentence and _is_title(row, separator)


def _follows_gap(cells: Cells, index: int) -> bool:
    if not 0 < index < len(cells):
        return False
    start = cells.bounds[index]
    return bool(cells.line[start] > cells.line[start - 1] + 1)


def _header_and_body(
    page: Cells, separator: str | None, text: pa.Array | None, options: ReadOptions
) -> tuple[Cells | None, Cells]:
    at = None if options.is_list else _find_header(page, options)
    if at is not None:
        header, body = page.row(at), page[at + 1 :]
        while len(body) and _is_units(body.row(0)):
            body = body[1:]
        body = _without_comments(body)
        if separator == " " and header.text[0].as_py() == "#":  # as numpy.savetxt writes it
            header = Cells(header.text[1:], header.line[1:], header.position[:-1])
        elif text is not None and separator in (" ", "\t") and not _titles_a_list(header, body):
            header, body = realign(header, body, text, separator)
        if _heads(header, body[:_MARGIN], separator):
            return header, body
    start = 0
    while start < min(len(page) - 1, _MARGIN) and _is_title(page.row(start), separator):
        start += 1
    return None, _without_comments(page[start:])


def _find_header(page: Cells, options: ReadOptions) -> int | None:
    """The row above the data that names most columns. Of rows that tie, the last."""
    top = page[:_MARGIN]
    starts_with_number = matches(top.text.take(top.bounds[:-1]), NUMBER)
    above_data = range(int(starts_with_number.argmax()) if starts_with_number.any() else len(top))
    scores = {index: score for index in above_data if any(score := _score(top, index, options))}
    if not scores:
        return _find_unfamiliar_header(top[: len(above_data)])
    # A header that is repeated further down must not hide the rows before it.
    first = max(scores, key=scores.__getitem__)
    while scores.get(first + 1) == scores[first]:
        first += 1
    return first


def _score(top: Cells, index: int, options: ReadOptions) -> tuple[int, bool, int]:
    """How far a row looks like a header: names the user gave, full width, and familiar names."""
    text = top.row(index).text[:_MAX_COLUMNS]
    headings = text.to_pylist()
    wanted = [name for name in options.columns.values() if not name.isdecimal()]
    named = sum(names.is_named(heading, name) for heading in headings for name in wanted)
    familiar = len({names.kind_of(heading) for heading in headings} - {None})
    is_title = len(headings) == 1 and _follows_gap(top, index + 1)
    if is_title or (familiar == 1 and matches(text, _VALUE).any()):
        familiar = 0
    is_full_width = len(headings) >= float(np.median(top.widths))
    return named, familiar > 0 and is_full_width, familiar


def _find_unfamiliar_header(top: Cells) -> int | None:
    """The last row of words before any value, unless the row above is the likelier header."""
    header = None
    for index in range(len(top)):
        text = top.row(index).text
        if matches(text, _VALUE).any() and not _is_title(top.row(index), None):
            break
        if header is not None and not _follows_gap(top, index):
            above = top.row(header).text
            if len(above) == len(text) and matches(above, r"\w+").all():
                break
        header = index
    return None if header is None or matches(top.row(header).text, _VALUE).any() else header


def _is_units(row: Cells) -> bool:
    is_unit = matches(row.text, _UNITS)
    # A dash marks a column without a unit, but alone it may be a missing time.
    is_dash = matches(row.text, "[-–—]") & (len(row.text) > 1)
    return bool((is_unit | is_dash).all())


def _without_comments(body: Cells) -> Cells:
    is_comment = matches(body.text.take(body.bounds[:-1]), r"#(?:\s.*)?")
    return body.where(np.repeat(~is_comment, body.widths))


def _titles_a_list(header: Cells, body: Cells) -> bool:
    """Whether it reads as a phrase, such as "Fluid breakdown times", over nothing but numbers."""
    is_phrase = len(header.text) == 1 and matches(header.text, r"(?-i:\p{Lu}.* \p{Ll}.*)")[0]
    kinds = set(map(names.kind_of, header.joined().split())) - {None, "failed"}
    return bool(is_phrase and len(kinds) < 2 and matches(body.text[:1000], NUMBER).all())


def _heads(header: Cells, body: Cells, separator: str | None) -> bool:
    """Whether the row names the columns below it, rather than being the title of a list."""
    if not len(body):
        return True
    if separator == " ":
        return header.positions in (body.positions, body.positions[header.positions[0] :])
    row_names = header.positions[0] - 1  # R and pandas give this column no heading
    if set(body.where(matches(body.text, NUMBER)).positions) <= {row_names, *header.positions}:
        return True
    return len(header.text) > 1 and any(map(names.kind_of, header.text.to_pylist()))


def _is_title(row: Cells, separator: str | None) -> bool:
    """Whether it is words alone, or a sentence with a stray number such as "Table 3: ..."."""
    is_value = matches(row.text, _VALUE)
    if is_value[0] or (is_value[1:] & is_value[:-1]).any():
        return False
    if not is_value.any():
        return not matches(row.text[-1:], r".*[:=(\[] *[0-9.]+")[0] or len(row.text) == 1
    is_sentence = separator == " " or " " in row.text[0].as_py()
    return is_sentence and (is_value.mean() < 0.5 or row.joined().lower().startswith("table"))


def _headed_columns(header: Cells, body: Cells, line_word: str) -> tuple[Column, ...]:
    # An unquoted comma in a number pushes the rest of its line one place to the right.
    overflow = body.where(body.position == header.positions[-1] + 1)
    overflow = overflow.where(matches(overflow.text, NUMBER))
    if len(overflow):
        raise InputError(
            f"{line_word} {overflow.line[0]} has more cells than the header has names. Name every "
            "column, and put quotation marks round any number with a comma in it."
        )
    return _columns(body, dict(zip(header.positions, header.text.to_pylist(), strict=True)))


def _columns(body: Cells, headings: dict[int, str]) -> tuple[Column, ...]:
    positions = sorted({*body.positions, *headings})
    if len(positions) > _MAX_COLUMNS:
        raise InputError(
            f"{len(positions):,} columns exceed the limit of {_MAX_COLUMNS}. Put each unit on a "
            "row of its own, and drop unused columns."
        )
    return tuple(
        Column(headings.get(position, str(number)), body.column(position))
        for number, position in enumerate(positions, 1)
    )


def _list_of_times(body: Cells, options: ReadOptions, line_word: str) -> Column:
    check_rows(len(body.line))
    if not options.is_list and _may_be_columns(body):
        numbers = range(1, min(len(body.positions), 6) + 1)
        raise Question(
            f"{line_word} {body.line[0]}: {quoted(body.row(0).joined())} starts several columns, "
            "and no header fits them. Add one, or give the columns by number.",
            answers=[
                *({"time": str(number)} for number in numbers),
                {"lower": "1", "upper": "2"},
                {"time": "all"},
            ],
        )
    gaps = body.line[1:][np.diff(body.position) > 1]
    if len(gaps) and not options.is_list:
        raise Question(
            f"{line_word} {gaps[0]}: a time is missing from the list, unless empty cells are to be "
            "skipped.",
            answers=[{"time": "all"}],
        )
    # A list quoted from a paper ends with a full stop.
    return Column("1", pa.concat_arrays([body.text[:-1], pc.utf8_rtrim(body.text[-1:], ".")]))


def _may_be_columns(body: Cells) -> bool:
    """Whether rows of numbers could be a table: narrow, or with a column of codes or counts."""
    top = body[:1000]
    width = len(top.positions)
    if len(top) < 2 or not 2 <= width <= _MAX_COLUMNS:
        return False
    if width == 2:
        return True
    columns = [Column("", top.column(position)) for position in top.positions]
    full = [column for column in columns if not column.matches("").any()]
    if any(column.holds_only(r"[01]|\pL.*") for column in full):
        return True
    whole = [column.holds_only(WHOLE_NUMBER) for column in full]
    is_rectangle = len(full) == width or bool((np.diff(top.position) > 1).any())
    return is_rectangle and any(whole) and (width <= 4 or (len(top) > 2 and not all(whole)))


def _describe_skipped(cells: Cells, header: Cells | None, body: Cells, line_word: str) -> list[str]:
    used = body.lines if header is None else np.append(header.lines, body.lines)
    skipped = np.flatnonzero(~np.isin(cells.lines, used)).tolist()
    notes = [
        f"Skipped {line_word.lower()} {row.line[0]}: {quoted(row.joined())}."
        for row in map(cells.row, skipped[:5])
    ]
    if len(skipped) > len(notes):
        notes.append(f"Skipped {len(skipped) - len(notes):,} more titles, comments or footnotes.")
    return notes
