"""Families of lifetime distributions, and how a study names one."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

from burrsim.errors import suggest
from burrsim.families import built_in, burr
from burrsim.families.base import LogFamily
from burrsim.families.from_formula import read_definition
from burrsim.registry import Registry
from burrsim.settings import Section

# A family whose parameters depend on its settings is listed as the function that reads them.
FAMILIES: Registry[LogFamily | Callable[[Section], LogFamily]] = Registry(
    "family",
    {family.name: family for family in (*burr.FAMILIES, *built_in.FAMILIES)}
    | {burr.MIXTURE: burr.read_mixture},
)
# A study's own families, by name. One that could not be read is None.
Defined: TypeAlias = Mapping[str, LogFamily | None]


def read_families(root: Section) -> Defined:
    listed = root.section("families")
    names = list(filter(listed.has, listed.raw))
    for name in (name for name in names if "." in str(name)):
        root.refuse("families", f"the name {name!r} may hold no dot.")
    return {str(name): read_definition(str(name), listed.section(name)) for name in names}


def read_family(section: Section, defined: Defined | None = None) -> LogFamily | None:
    name, families = section.text("family"), {**FAMILIES.entries(), **(defined or {})}
    if name in families or not name:
        found = families.get(name)
        return found(section) if callable(found) else found

    from burrsim.families import from_scipy  # scipy.stats is slow to import

    short = name.removeprefix("scipy.").removeprefix("stats.")
    if short in from_scipy.lifetime_distributions():
        return from_scipy.scipy_family(short)
    section.refuse(
        "family",
        f"unknown name '{name}'. {suggest(name, families)} A scipy.stats distribution on the "
        "positive line is named as in scipy.lognorm, and your own is a formula under `families`.",
    )
    return None
