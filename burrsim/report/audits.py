"""An audit as tables."""

import pandas as pd

from burrsim.report.numbers import with_error
from burrsim.report.table import Entry, Table
from burrsim.summary.audit import VERDICTS, Z_LIMIT

# An audit of more figures lists only the notable ones.
_LISTED = 40
_RULE = (
    f"A simulated figure agrees within {Z_LIMIT:g} standard errors (z), counting the paper's Monte "
    "Carlo error, ours and its rounding. Any other agrees within a unit of its last digit."
)


def verdict_counts(audit: pd.DataFrame) -> Table:
    groups = [*audit.groupby(["paper", "table"], sort=False), (("all", ""), audit)]
    rows = [
        (list(labels), [Entry(str((group["verdict"] == name).sum())) for name in VERDICTS])
        for labels, group in groups
    ]
    title = f"Audit of {len(audit):,} published figures"
    return Table(title, ["paper", "table"], [[name] for name in VERDICTS], rows, [_RULE])


def side_by_side(audit: pd.DataFrame, title: str, everything: bool = False) -> Table:
    """Notes are numbered, as many figures share one."""
    is_notable = (audit["verdict"] == "differs") | (audit["z"].abs().rank(ascending=False) <= 3)
    is_whole = everything or len(audit) <= _LISTED or not is_notable.any()
    shown = audit if is_whole else audit[is_notable]
    numbers = {note: i + 1 for i, note in enumerate(dict.fromkeys(filter(None, shown["note"])))}
    columns = {
        "published": [Entry(remark=text) for text in shown["published"]],
        "rebuilt": [Entry(with_error(*pair)) for pair in shown[["rebuilt", "rebuilt_mcse"]].values],
        "exact": [Entry(with_error(value)) for value in shown["exact"]],
        "z": [Entry("-" if pd.isna(z) else f"{z:.1f}") for z in shown["z"]],
        "verdict": [Entry(remark=verdict) for verdict in shown["verdict"]],
        "note": [Entry(str(numbers.get(note, ""))) for note in shown["note"]],
    }
    columns = {
        name: entries
        for name, entries in columns.items()
        if name == "published" or any(e.figure not in ("", "-") or e.remark for e in entries)
    }
    keys = ["table", "key"] if shown["table"].nunique() > 1 else ["key"]
    labels = shown.assign(key=shown["key"].str.replace(";", ", "))[keys].values.tolist()
    counts = audit["verdict"].value_counts()
    tally = ", ".join(f"{name}: {counts[name]}" for name in VERDICTS if name in counts)
    return Table(
        title + ("" if is_whole else " (any that differ, and the largest z)"),
        keys,
        [[name] for name in columns],
        list(zip(labels, zip(*columns.values(), strict=True), strict=True)),
        [
            f"Verdicts on {len(audit)} figures. {tally}.",
            *(f"({i}) {n}" for n, i in numbers.items()),
        ],
    )
