"""Removal plans as papers write them."""

import re
from itertools import groupby


def is_plan(key: str) -> bool:
    return key.endswith("censoring.removals")


def plan_text(removals: object) -> str:
    """(0*9, 10), from a list or its text. The name of a pattern stays as it is."""
    text = str(removals).strip("[]() ")
    if not re.fullmatch(r"[\d.*, ]+", text):
        return str(removals)
    entries = (entry.strip().removesuffix(".0") for entry in text.split(","))
    runs = ((entry, len(list(run))) for entry, run in groupby(entries))
    shortened = (
        ", ".join([entry] * count) if count == 1 or "*" in entry else f"{entry}*{count}"
        for entry, count in runs
    )
    return f"({', '.join(shortened)})"
