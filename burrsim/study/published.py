"""A study's `published` figures, each traced to the result that rebuilds it."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from burrsim.errors import InputError, suggest
from burrsim.settings import Section, whole
from burrsim.store.records import PublishedRecord
from burrsim.study.cell import Cell
from burrsim.study.plans import plan_text
from burrsim.text import decode

_SYNONYMS = {"figure": "measure", "prior": "estimator", "method": "estimator"}
_OWN_COLUMNS = ("table", "key", "published", "note")
_ROW_NAMES = ("estimator", "target", "measure", "n", "case", *_SYNONYMS)
_NO_FIGURE = "|[-–—−.]+|NA|NaN|published"  # the last is the header again, on a new page
_MAX_FIGURES = 10_000

Figure = dict[str, str]
Result = Mapping[str, Any]


def read_figures(path: Path) -> list[Figure]:
    """Rows with `table`, `key`, `published` and `note`. Any other column joins the key."""
    return [_figure(row, extra=()) for row in _read_rows(path)]


def parse_key(key: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in key.split(";") if part.strip())
    return {name.strip(): value.strip() for name, _, value in pairs}


def read_published(
    root: Section, folder: Path, cells: Sequence[Cell], overridden: Collection[str] = ()
) -> list[PublishedRecord]:
    """`overridden` are the keys changed for this run, which may have dropped an estimator."""
    if not root.has("published"):
        return []
    section = root.section("published", "file")
    file, replicates = section.text("file"), section.integer("replicates", whole(2, 10**12))
    tables = section.section("tables").raw
    amendment, stated = (section.text(k) if section.has(k) else "" for k in ("amended", "stated"))
    if stated and not amendment:
        section.refuse("amended", "is missing. Say how the design departs from the stated one.")
    section.finish()
    if not section.ok:
        return []
    try:
        rows = [r for r in _read_rows(folder / file) if not tables or r.get("table") in tables]
    except InputError as error:
        section.refuse("file", str(error))
        return []

    results = list(_results(cells))
    known = list({name: None for result in results for name in result})
    extra = _extra_columns(rows, known)
    figures = [_figure(row, extra) for row in rows]
    keys = [_wanted(f"{tables.get(f['table']) or ''};{f['key']}", known) for f in figures]
    is_whole = not any(key.startswith(("estimators", "cases")) for key in overridden)
    for problem in _mistyped_estimators(figures, keys, results) if is_whole else ():
        section.refuse("file", problem)

    def trace(figure: Figure, wanted: dict[str, str]) -> tuple[str, ...] | None:
        found = [r for r in results if all(_same(r.get(k), v) for k, v in wanted.items())]
        for problem in _problems(figure, wanted, known, found):
            section.refuse("file", problem)
        return tuple(found[0][name] for name in ("cell", "estimator", "target")) if found else None

    records = []
    for figure, wanted in zip(figures, keys, strict=True):
        measure = wanted.pop("measure", "mse").lower()
        row = trace(figure, wanted)
        as_stated = trace(figure, wanted | _wanted(stated, known)) if stated and row else None
        details = {"replicates": replicates, "measure": measure, "row": row}
        amended = {"amendment": amendment, "stated_row": as_stated}
        fields: dict[str, Any] = {**figure, **details, **amended}
        records.append(PublishedRecord(**fields))
    return records


def _read_rows(path: Path) -> list[dict[str, str]]:
    """The rows that have a figure, by heading."""
    try:
        text, _ = decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    heading = re.search(r'(?im)^(?:.*[,;\t])?[ \xa0"]*published[ \xa0"]*(?:[,;\t].*)?$', text)
    if not heading:
        raise InputError(f"{path} needs a header with a column `published`.")
    delimiter = max(",;\t", key=heading[0].count)
    above = text.count("\n", 0, heading.start())
    body = io.StringIO(text[heading.start() :])
    lines = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    header = [name.strip() for name in next(lines)]
    header = [n.lower() if n.lower() in (*_OWN_COLUMNS, *_ROW_NAMES) else n for n in header]
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path} has two columns named '{twice[0]}'.")

    rows = []
    for fields in lines:
        if any(field.strip() for field in fields[len(header) :]):
            line = above + lines.line_num
            raise InputError(f"{path}, line {line}: more fields than the header has.")
        row = {k: _plain(v, delimiter) for k, v in zip(header, fields, strict=False) if k}
        if not re.fullmatch(_NO_FIGURE, row.get("published", ""), re.IGNORECASE):
            rows.append(row)
    if not rows:
        raise InputError(f"{path} has no figure in its column `published`.")
    if len(rows) > _MAX_FIGURES:
        raise InputError(f"{path} has more than the limit of {_MAX_FIGURES:,} figures.")
    return rows


def _plain(field: str, delimiter: str) -> str:
    """A typeset number as Python spells it, with every digit kept. Other text is left alone."""
    field = field.strip(" \t\n\xa0\u2009\u200b\u202f")
    number = re.sub("[−–] ?", "-", field).replace("·", ".")
    # Only where semicolons separate the fields is 1,250 sure to have three decimals.
    if delimiter == ";" or not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number):
        number = number.replace(",", ".")
    return number if _is_number(number) else field


def _is_number(text: str) -> bool:
    try:
        return Decimal(text).is_finite()
    except InvalidOperation:
        return False


def _extra_columns(rows: Sequence[Mapping[str, str]], known: Sequence[str]) -> list[str]:
    """Columns such as `page`, which neither resemble a setting nor tell two figures apart."""
    names = [name.lower() for name in (*known, *_OWN_COLUMNS, *_ROW_NAMES)]
    columns = {name: None for row in rows for name in row}
    extra = [name for name in columns if not get_close_matches(name.lower(), names, cutoff=0.8)]

    def count_keys(without: Collection[str]) -> int:
        return len({(row.get("table"), _figure(row, without)["key"]) for row in rows})

    return [name for name in extra if count_keys(extra) == count_keys({*extra} - {name})]


def _figure(row: Mapping[str, str], extra: Collection[str]) -> Figure:
    named = [f"{k}={v}" for k, v in row.items() if v and k not in (*_OWN_COLUMNS, *extra)]
    key = ";".join(filter(None, [row.get("key"), *named]))
    return {name: row.get(name, "") for name in _OWN_COLUMNS} | {"key": key}


def _wanted(key: str, known: Sequence[str]) -> dict[str, str]:
    spelling = {name.lower(): name for name in known} | {name: name for name in known} | _SYNONYMS
    return {
        spelling.get(name) or spelling.get(name.lower(), name): value
        for name, value in parse_key(key).items()
    }


def _results(cells: Sequence[Cell]) -> Iterator[Result]:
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
        own, printed = (plan_text(each).replace(" ", "").lower() for each in (value, text))
        return own == printed


def _mistyped_estimators(
    figures: Sequence[Figure], keys: Sequence[Mapping[str, str]], results: Sequence[Result]
) -> Iterator[str]:
    """Strange names that resemble a label of the study, or may stand for one that has no figure.

    Others pass, since a paper may have more estimators than the study.
    """
    labels = list({result["estimator"]: None for result in results})
    named = {key["estimator"] for key in keys if "estimator" in key}
    has_spare = not all(any(_same(label, name) for name in named) for label in labels)
    unexplained = {k.get("estimator") for f, k in zip(figures, keys, strict=True) if not f["note"]}
    for name in sorted(named & unexplained):
        # "gamma 1/0.5" is a variant of the paper's "gamma", kept apart from it on purpose.
        if any(_same(label, name) or label.startswith(f"{name} ") for label in labels):
            continue
        if has_spare or get_close_matches(name.lower(), [x.lower() for x in labels], cutoff=0.5):
            yield (
                f"the study has no estimator '{name}'. {suggest(name, labels)} If it is left out "
                "on purpose, say so in a column `note`."
            )


def _problems(
    figure: Figure, wanted: Mapping[str, str], known: Sequence[str], found: Sequence[Result]
) -> Iterator[str]:
    if not _is_number(figure["published"]):
        yield f"'{figure['published']}', at {figure['key']}, is not a number with a decimal point."
    if known and not found:
        yield from (f"unknown key '{k}'. {suggest(k, known)}" for k in wanted if k not in known)
    if len(found) > 1:
        open_keys = [k for k in found[0] if k != "cell" and found[0][k] != found[1].get(k)]
        yield f"{figure['key']} fits {len(found)} results. Give {' or '.join(open_keys)} too."
