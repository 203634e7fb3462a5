"""A study's `table` section. Its names are checked later, against the study's cells."""

from typing import Any

from burrsim.settings import Section, whole
from burrsim.study.merging import flatten

STYLES = ("plain", "paper")


def read_table(section: Section) -> dict[str, Any]:
    """Just the keys that are given."""
    lists = ("measure", "rows", "columns", "targets")
    symbols = section.section("symbols")
    # An override such as table.symbols.model.k=θ arrives nested.
    symbols = Section(flatten(symbols.raw), symbols.path, symbols.problems)
    table = {
        **{key: list(section.names(key)) for key in lists},
        "style": section.choice("style", STYLES, None),
        "digits": section.integer("digits", whole(0, 15), None),
        "errors": section.flag("errors"),
        "caption": section.text("caption", None),
        "symbols": {name: symbols.text(name) for name in symbols.raw},
    }
    section.finish()
    return {key: value for key, value in table.items() if section.has(key)}
