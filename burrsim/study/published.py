"""A study's `published` figures, each traced to the result that rebuilds it."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from burrsim.errors import InputError, suggest
from burrsim.settings import Section, whole
from burrsim.store.records import PublishedRecord
from burrsim.study.cell import Cell
from burrsim.text import decode

_SYNONYMS = {"figure": "measure", "prior": "estimator", "method": "estimator"}
_OWN_COLUMNS = ("table", "key", "published", "note")
_ROW_NAMES = ("estimator", "target", "measure", "n", "case")
_MAX_FIGURES = 10_000


def read_figures(path: Path) -> list[dict[str, str]]:
    """Rows with `table`, `key`, `published` and `note`. Any other column joins the key."""
    try:
        text = decode(path.read_bytes())[0].lstrip()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    first_line = text.partition("\n")[0]
    delimiter = max(",;\t", key=first_line.count)
    lines = csv.reader(io.StringIO(text), delimiter=delimiter)
    header = [name.strip() for name in next(lines, [])]
    header = [n.lower() if n.lower() in (*_OWN_COLUMNS, *_ROW_NAMES) else n for n in header]
    if "published" not in header:
        raise InputError(f"{path} needs a header with a column `published`.")
    figures = []
    for fields in lines:
        if any(field.strip() for field in fields[len(header) :]):
            raise InputError(f"{path}, line {lines.line_num}: more fields than the header has.")
        row = dict(zip(header, map(str.strip, fields), strict=False))
        if delimiter == ";":  # as where the comma is the decimal mark
            row = {name: re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", value) for name, value in row.items()}
        if any(row.values()):
            named = [f"{k}={v}" for k, v in row.items() if v and k not in _OWN_COLUMNS]
            key = ";".join(filter(None, [row.get("key"), *named]))
            figures.append({name: row.get(name, "") for name in _OWN_COLUMNS} | {"key": key})
    if len(figures) > _MAX_FIGURES:
        raise InputError(f"{path} has more than the limit of {_MAX_FIGURES:,} figures.")
    return figures


def parse_key(key: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in key.split(";") if part.strip())
    return {name.strip(): value.strip() for name, _, value in pairs}


def read_published(root: Section, folder: Path, cells: Sequence[Cell]) -> list[PublishedRecord]:
    if not root.has("published"):
        return []
    section = root.section("published", "file")
    file, replicates = section.text("file"), section.integer("replicates", whole(2, 10**12))
    tables = section.section("tables").raw
    section.finish()
    if not section.ok:
        return []
    try:
        figures = read_figures(folder / file)
    except InputError as error:
        section.refuse("file", str(error))
        return []

    results, records = list(_results(cells)), []
    for figure in (f for f in figures if not tables or f["table"] in tables):
        key = parse_key(f"{tables.get(figure['table']) or ''};{figure['key']}")
        wanted = {_SYNONYMS.get(name, name): value for name, value in key.items()}
        measure = wanted.pop("measure", "mse").lower()
        found = [r for r in results if all(_same(r.get(k), v) for k, v in wanted.items())]
        for problem in _problems(figure, wanted, results, found):
            section.refuse("file", problem)
        place = tuple(found[0][name] for name in ("cell", "estimator", "target")) if found else None
        records.append(PublishedRecord(**figure, replicates=replicates, measure=measure, row=place))
    return records


def _results(cells: Sequence[Cell]) -> Iterator[dict[str, Any]]:
    """Every name by which a figure may call each result. A setting also goes by its last part."""
    for cell in cells:
        record = cell.record
        short = {
            key.rpartition(".")[2]: value for key, value in reversed([*record.settings.items()])
        }
        names = {**short, **cell.population.fixed, **record.settings, "case": record.case}
        for series in record.series:
            if not series.loss:
                yield names | dict(zip(("cell", "estimator", "target"), series, strict=False))


def _same(value: Any, text: str) -> bool:
    try:
        return abs(float(value) - float(text)) <= 1e-9 * abs(float(value))
    except (TypeError, ValueError):
        return str(value).replace(" ", "").lower() == text.replace(" ", "").lower()


def _problems(
    figure: Mapping[str, str],
    wanted: Mapping[str, str],
    results: Sequence[Mapping[str, Any]],
    found: Sequence[Mapping[str, Any]],
) -> Iterator[str]:
    try:
        is_number = Decimal(figure["published"]).is_finite()
    except InvalidOperation:
        is_number = False
    if not is_number:
        yield f"'{figure['published']}', at {figure['key']}, is not a number with a decimal point."
    if results and not found:
        known = {name: None for result in results for name in result}
        yield from (f"unknown key '{k}'. {suggest(k, known)}" for k in wanted if k not in known)
    if len(found) > 1:
        open_keys = [k for k in found[0] if k != "cell" and found[0][k] != found[1].get(k)]
        yield f"{figure['key']} fits {len(found)} results. Give {' or '.join(open_keys)} too."
