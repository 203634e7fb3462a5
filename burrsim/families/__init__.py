"""Families of lifetime distributions, and how a study names one."""

from burrsim.errors import suggest
from burrsim.families.base import LogFamily
from burrsim.families.burr10 import Burr10
from burrsim.families.burr12 import Burr12
from burrsim.families.mixture import MAX_COMPONENTS, Burr12Mixture
from burrsim.families.standard import (
    Burr3,
    ExponentiatedWeibull,
    Gamma,
    GeneralizedExponential,
    Weibull,
)
from burrsim.registry import Registry
from burrsim.settings import Section, whole

FAMILIES: Registry[LogFamily] = Registry(
    "family",
    {
        family.name: family
        for family in (
            Burr12(),
            Burr10(),
            Burr12Mixture(),
            Burr3(),
            Weibull(),
            Gamma(),
            GeneralizedExponential(),
            ExponentiatedWeibull(),
        )
    },
)


def read_family(section: Section) -> LogFamily | None:
    name, families = section.text("family"), FAMILIES.entries()
    if name == Burr12Mixture.name:
        lists = [value for key in "kp" if isinstance(value := section.get(key), list) and value]
        implied = len(lists[0]) if lists else 2
        return Burr12Mixture(section.integer("components", whole(1, MAX_COMPONENTS), implied))
    if name in families or not name:
        return families.get(name)

    from burrsim.families import from_scipy  # scipy.stats is slow to import

    short = name.removeprefix("scipy.").removeprefix("stats.")
    if short in from_scipy.lifetime_distributions():
        return from_scipy.ScipyFamily(short)
    section.refuse(
        "family",
        f"unknown name '{name}'. {suggest(name, families)} A scipy.stats distribution on the "
        "positive line is named as in scipy.lognorm, and your own needs its file under `plugins`.",
    )
    return None
