"""Schemes by name: reading a study's `censoring` section, and refusing impossible designs."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from burrsim.families.population import Population
from burrsim.numerics.arrays import Array
from burrsim.numerics.quadrature import gauss_nodes
from burrsim.numerics.roots import solve_increasing
from burrsim.numerics.special import EXP_LIMIT
from burrsim.registry import Registry
from burrsim.sampling import schemes
from burrsim.sampling.schemes import Scheme
from burrsim.settings import FRACTION, POSITIVE, PROBABILITY, SHARE, Section, whole

MAX_SAMPLE_SIZE = 1_000_000
PATTERNS = ("early", "late", "even")

# The population is None if it could not be read. A reader's result counts only if `section.ok`.
SchemeReader: TypeAlias = Callable[[Section, int, Population | None], Scheme]


def _failures(section: Section, key: str, n: int) -> int:
    """A number of failures, given as such or by the share `censored`, rounding halves up."""
    given = section.one_of(key, "censored")
    if given == key:
        failures = section.integer(key, whole(1, MAX_SAMPLE_SIZE))
        if failures > n:
            section.refuse(key, f"{failures} failures cannot be seen among n = {n} units.")
        return min(failures, n)
    share = section.number("censored", SHARE) if given else np.nan
    failures = n if np.isnan(share) else int(n * (1 - share) + 0.5 + 1e-9)
    if failures == 0:
        section.refuse("censored", f"{share} leaves no failure among n = {n} units.")
    return max(failures, 1)


def _expected_share(section: Section, population: Population | None, key: str) -> float | None:
    """`censored`, where it stands in for `key` and that can be worked out from it."""
    if section.one_of(key, "censored") != "censored":
        return None
    share = section.number("censored", FRACTION)
    if population and not population.is_fixed:
        section.refuse("censored", f"an expected share needs fixed parameters. Give `{key}`.")
    return share if section.ok else None


def _representable(section: Section, log_value: Array) -> float:
    """The time or rate that an expected share stands for."""
    if not abs(log_value) < EXP_LIMIT:
        section.refuse("censored", "in this model that share needs a time beyond 1e±304.")
    return float(np.exp(log_value))


def _inspections(section: Section, at_least: int = 1) -> tuple[float, ...]:
    times = section.numbers("times", POSITIVE)
    if times and (len(times) < at_least or any(a >= b for a, b in pairwise(times))):
        section.refuse("times", f"must be {at_least} or more increasing times, not {list(times)}.")
    return times


def _removals(section: Section, n: int) -> tuple[int, ...]:
    key = section.one_of("removals", "pattern")
    if not key:
        section.allow("m", "censored")
        return ()
    if key == "pattern" or isinstance(section.get(key), str):
        pattern, m = section.choice(key, PATTERNS), _failures(section, "m", n)
        shares = {"early": np.arange(m + 1) > 0, "late": np.arange(m + 1) == m}
        so_far = shares[pattern] * (n - m) if pattern in shares else np.arange(m + 1) * (n - m) // m
        return tuple(np.diff(so_far).tolist())
    removals = section.numbers("removals", whole(0, MAX_SAMPLE_SIZE), integers=True)
    if section.has("m") and section.get("m") != len(removals):
        section.refuse("m", f"is {section.get('m')}, but there are {len(removals)} removals.")
    if removals and len(removals) + sum(removals) != n:
        section.refuse(
            "removals",
            f"{len(removals)} failures and {sum(removals)} removals make "
            f"{len(removals) + sum(removals)} units, but n is {n}.",
        )
    return removals


def _complete(section: Section, n: int, population: Population | None) -> Scheme:
    return schemes.Type2(n)


def _type1(section: Section, n: int, population: Population | None) -> Scheme:
    share = _expected_share(section, population, "time")
    if share and population:
        log_time = population.family.log_time(-np.log(share), population.fixed)
        return schemes.Type1(_representable(section, log_time))
    return schemes.Type1(section.number("time", POSITIVE, np.nan))


def _type2(section: Section, n: int, population: Population | None) -> Scheme:
    r = _failures(section, "r", n)
    midway = section.choice("stop", ("failure", "midway"), "failure") == "midway"
    return schemes.Midway(r) if midway and r < n else schemes.Type2(r)


def _progressive(section: Section, n: int, population: Population | None) -> Scheme:
    return schemes.Progressive(_removals(section, n))


def _progressive_hybrid(section: Section, n: int, population: Population | None) -> Scheme:
    return schemes.Progressive(_removals(section, n), section.number("time", POSITIVE))


def _progressive_binomial(section: Section, n: int, population: Population | None) -> Scheme:
    return schemes.BinomialRemovals(_failures(section, "m", n), section.number("p", PROBABILITY))


def _progressive_interval(section: Section, n: int, population: Population | None) -> Scheme:
    times, key = _inspections(section), section.one_of("removals", "shares")
    shares = key == "shares"
    accepted = PROBABILITY if shares else whole(0, n)
    removals = section.numbers(key, accepted, integers=not shares) if key else ()
    if section.ok and len(removals) not in (len(times) - 1, len(times)):
        section.refuse(key, "needs an entry for each inspection before the last.")
    elif section.ok and shares and removals[len(times) - 1 :] not in ((), (1,)):
        section.refuse(key, "the last inspection ends the test, so its share can only be 1.")
    elif section.ok and not shares and sum(removals) > n:
        section.refuse(key, f"{sum(removals)} units cannot be withdrawn from n = {n}.")
    return schemes.ProgressiveInterval(times, removals, shares)


def _hybrid1(section: Section, n: int, population: Population | None) -> Scheme:
    r = _failures(section, "r", n)
    return schemes.Progressive((*[0] * (r - 1), n - r), section.number("time", POSITIVE))


def _hybrid2(section: Section, n: int, population: Population | None) -> Scheme:
    return schemes.Type1(section.number("time", POSITIVE), _failures(section, "r", n))


def _grouped(section: Section, n: int, population: Population | None, partly: bool) -> Scheme:
    return schemes.Grouped(_inspections(section, at_least=1 + partly), partly)


def _random(section: Section, n: int, population: Population | None) -> Scheme:
    share = _expected_share(section, population, "rate")
    if not (share and population):
        return schemes.RandomCensoring(section.number("rate", POSITIVE, np.nan))
    # A unit is censored with probability E[1 - exp(-rate·X)], here over its log hazard.
    log_hazard, weights = gauss_nodes(np.linspace(-30, 3.5, 135), 8)
    weights = weights * np.exp(log_hazard - np.exp(log_hazard))
    t = population.family.log_time(np.exp(log_hazard), population.fixed)
    log_rate = solve_increasing(
        lambda log_rate: np.array(-(weights * np.expm1(-np.exp(log_rate + t))).sum() - share),
        np.array(-(weights * t).sum()),
        step=1.0,
    )
    return schemes.RandomCensoring(_representable(section, log_rate))


SCHEMES: Registry[SchemeReader] = Registry(
    "scheme",
    {
        "complete": _complete,
        "type1": _type1,
        "type2": _type2,
        "progressive": _progressive,
        "partly_grouped": partial(_grouped, partly=True),
        "grouped": partial(_grouped, partly=False),
        "hybrid1": _hybrid1,
        "hybrid2": _hybrid2,
        "progressive_binomial": _progressive_binomial,
        "progressive_hybrid": _progressive_hybrid,
        "progressive_interval": _progressive_interval,
        "random": _random,
    },
)


def read_scheme(section: Section, n: int, population: Population | None) -> Scheme | None:
    readers = SCHEMES.entries()
    name = section.choice("scheme", readers, "complete")
    if not name:
        return None
    with np.errstate(all="ignore"):
        scheme = readers[name](section, n, population)
    section.finish()
    return scheme if section.ok else None
