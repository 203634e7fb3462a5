"""An audit as tables."""

import pandas as pd

from burrsim.report.numbers import with_error
from burrsim.report.table import Entry, Table
from burrsim.summary.audit import BASES, VERDICTS, Z_LIMIT
from burrsim.text import counted

# An audit of more figures lists only the notable ones.
_LISTED = 40
_RULE = (
    f"A simulated figure agrees within {Z_LIMIT:g} standard errors (z), counting the paper's Monte "
    "Carlo error, ours and its rounding. Any other agrees within a unit of its last digit. A check "
    "is inconclusive if its margin is as large as the figure, or a heavy tail voids it."
)
_BASES = {
    "as_stated": "",
    "amended": "Under a design other than the text's, ",
    "input": "Among those that served as inputs, ",
}


def verdict_counts(audit: pd.DataFrame) -> Table:
    """Never summed over the bases, since only agreement as stated confirms what a paper says."""

    def counts(verdicts: pd.Series) -> list[Entry]:
        return [Entry(str((verdicts == name).sum())) for name in VERDICTS]

    rows = [
        ([paper, table, basis], counts(group["verdict"]))
        for (paper, table), figures in audit.groupby(["paper", "table"], sort=False)
        for basis, group in _by_basis(figures)
    ]
    rows += [(["all", "", basis], counts(group["verdict"])) for basis, group in _by_basis(audit)]
    title = f"Audit of {len(audit):,} published figures"
    keys, columns = ["paper", "table", "basis"], [[name] for name in VERDICTS]
    return Table(title, keys, columns, rows, [_RULE, count_sentence(audit)])


def count_sentence(audit: pd.DataFrame) -> str:
    """The counts of the verdicts, apart for each basis."""

    def counts(verdicts: pd.Series) -> str:
        found = verdicts.value_counts()
        return ", ".join(f"{name}: {found[name]}" for name in VERDICTS if name in found)

    sentences = [f"Verdicts on {counted(len(audit), 'figure')}."]
    is_mixed = (audit["basis"] != "as_stated").any()
    for basis, group in _by_basis(audit):
        opening = _BASES[basis] or ("As the text states them, " if is_mixed else "")
        sentences.append(f"{opening}{counts(group['verdict'])}.")
        if stated := counts(group["stated_verdict"]):
            sentences.append(f"The same figures under the text's design, {stated}.")
    return " ".join(sentences)


def _rebuilt(value: float, error: float) -> Entry:
    """A deterministic figure gets more digits than papers print, to show where they part."""
    is_exact = pd.isna(error) and pd.notna(value)
    return Entry(f"{value:.7g}" if is_exact else with_error(value, error), numbers=(value, error))


def _by_basis(audit: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    groups = ((basis, audit[audit["basis"] == basis]) for basis in BASES)
    return [(basis, group) for basis, group in groups if len(group)]


def side_by_side(audit: pd.DataFrame, title: str, everything: bool = False) -> Table:
    """Notes are numbered, as many figures share one."""
    is_open = audit["verdict"].isin(["differs", "inconclusive"])
    is_extreme = audit["z"].abs().rank(ascending=False) <= 3
    is_notable = is_open | is_extreme | (audit["stated_verdict"] == "differs")
    is_whole = everything or len(audit) <= _LISTED or not is_notable.any()
    shown = audit if is_whole else audit[is_notable]
    numbers = {note: i + 1 for i, note in enumerate(dict.fromkeys(filter(None, shown["note"])))}
    columns = {
        "published": [Entry(remark=text) for text in shown["published"]],
        "rebuilt": [_rebuilt(*pair) for pair in shown[["rebuilt", "rebuilt_mcse"]].values],
        "exact": [Entry(with_error(value)) for value in shown["exact"]],
        "z": [Entry("-" if pd.isna(z) else f"{z:.1f}") for z in shown["z"]],
        "verdict": [Entry(remark=verdict) for verdict in shown["verdict"]],
        "basis": [Entry(remark=basis * (basis != "as_stated")) for basis in shown["basis"]],
        "as stated": [Entry(remark=verdict) for verdict in shown["stated_verdict"]],
        "note": [Entry(str(numbers.get(note, ""))) for note in shown["note"]],
    }
    columns = {
        name: entries
        for name, entries in columns.items()
        if name == "published" or any(e.figure not in ("", "-") or e.remark for e in entries)
    }
    keys = ["table", "key"] if shown["table"].nunique() > 1 else ["key"]
    labels = shown.assign(key=shown["key"].str.replace(";", ", "))[keys].values.tolist()
    return Table(
        title + ("" if is_whole else " (any in doubt, and the largest z)"),
        keys,
        [[name] for name in columns],
        list(zip(labels, zip(*columns.values(), strict=True), strict=True)),
        [
            count_sentence(audit),
            *(f"({i}) {n}" for n, i in numbers.items()),
        ],
    )
