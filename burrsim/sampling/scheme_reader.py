"""Schemes by name: reading a study's `censoring` section, and refusing impossible designs."""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from burrsim.families.base import LogFamily
from burrsim.numerics.arrays import Array, Params
from burrsim.numerics.quadrature import gauss_nodes
from burrsim.numerics.roots import solve_increasing
from burrsim.numerics.special import EXP_LIMIT
from burrsim.registry import Registry
from burrsim.sampling import schemes
from burrsim.sampling.design import LifeTest
from burrsim.sampling.schemes import Scheme
from burrsim.settings import FRACTION, NON_NEGATIVE, POSITIVE, PROBABILITY, SHARE, Section, whole

MAX_SAMPLE_SIZE = 1_000_000
PATTERNS = ("early", "middle", "late", "even")
_GROUP_SIZES = whole(1, MAX_SAMPLE_SIZE)
_PLAN_ENTRY = re.compile(r"\s*(\d{1,7})\s*(?:\*\s*(\d{1,7})\s*)?")


class Truth(NamedTuple):
    """What is known of the lifetimes, for a scheme that is set by an expected share."""

    family: LogFamily
    fixed: Params | None  # None if the parameters are drawn
    group_size: int = 1

    def log_time(self, hazard: Array) -> Array:
        return self.family.log_time(hazard / self.group_size, self.fixed or {})


# The truth is None if it could not be read. A reader's result counts only if `section.ok`.
SchemeReader: TypeAlias = Callable[[Section, int, Truth | None], Scheme]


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


def _expected_share(section: Section, truth: Truth | None, key: str) -> float | None:
    """`censored`, where it stands in for `key` and that can be worked out from it."""
    if section.one_of(key, "censored") != "censored":
        return None
    share = section.number("censored", FRACTION)
    if truth and truth.fixed is None:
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
    given = section.get(key)
    is_plan = key == "removals" and isinstance(given, str) and re.search(r"\d", given)
    if key == "pattern" or (isinstance(given, str) and not is_plan):
        pattern, m = section.choice(key, PATTERNS), _failures(section, "m", n)
        stages, at = np.arange(m + 1), {"early": 1, "middle": max(m // 2, 1), "late": m}
        so_far = (stages >= at[pattern]) * (n - m) if pattern in at else stages * (n - m) // m
        return tuple(np.diff(so_far).tolist())
    if is_plan or (isinstance(given, list) and any(isinstance(entry, str) for entry in given)):
        removals = _plan(section, given if is_plan else ", ".join(map(str, given)))
    else:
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


def _plan(section: Section, text: str) -> tuple[int, ...]:
    """As papers write it: (0*9, 10) is nine zeros and a ten."""
    bare = re.sub(r"^\s*\((.*)\)\s*$", r"\1", text)
    entries = [_PLAN_ENTRY.fullmatch(entry) for entry in bare.split(",")]
    runs = [(int(entry[1]), int(entry[2] or 1)) for entry in entries if entry]
    if len(runs) < len(entries) or not 0 < sum(count for _, count in runs) <= MAX_SAMPLE_SIZE:
        section.refuse(
            "removals", f'{text!r} is no plan. Write one as "0*9, 10": nine zeros, then 10.'
        )
        return ()
    return tuple(removal for removal, count in runs for _ in range(count))


def _complete(section: Section, n: int, truth: Truth | None) -> Scheme:
    return schemes.Type2(n)


def _type1(section: Section, n: int, truth: Truth | None) -> Scheme:
    share = _expected_share(section, truth, "time")
    if share and truth:
        log_time = truth.log_time(-np.log(share))
        return schemes.Hybrid(_representable(section, log_time))
    return schemes.Hybrid(section.number("time", POSITIVE, np.nan))


def _type2(section: Section, n: int, truth: Truth | None) -> Scheme:
    r = _failures(section, "r", n)
    midway = section.choice("stop", ("failure", "midway"), "failure") == "midway"
    if left := section.integer("left", whole(0, MAX_SAMPLE_SIZE), 0):
        if left >= r or midway:
            section.refuse("left", f"must be below r = {r}, in a test that stops at a failure.")
        return schemes.DoublyCensored(r, left)
    return schemes.Midway(r) if midway and r < n else schemes.Type2(r)


def _progressive(section: Section, n: int, truth: Truth | None) -> Scheme:
    return schemes.Progressive(_removals(section, n))


def _progressive_hybrid(section: Section, n: int, truth: Truth | None) -> Scheme:
    removals, time = _removals(section, n), section.number("time", POSITIVE)
    at_least = section.integer("at_least", whole(0, len(removals) or MAX_SAMPLE_SIZE), 0)
    return schemes.Progressive(removals, time, at_least)


def _adaptive_progressive(section: Section, n: int, truth: Truth | None) -> Scheme:
    removals, time = _removals(section, n), section.number("time", POSITIVE)
    end = section.number("end", POSITIVE, None)
    if end is not None and end < time:
        section.refuse("end", f"must not come before the time {time:g}.")
    return schemes.AdaptiveProgressive(removals, end, hurry=time)


def _unified_hybrid(section: Section, n: int, truth: Truth | None) -> Scheme:
    failures = section.numbers("failures", whole(0, MAX_SAMPLE_SIZE), integers=True)
    times = section.numbers("times", NON_NEGATIVE)
    if failures and not (len(failures) == 2 and failures[0] <= failures[1] > 0):
        section.refuse("failures", f"must be [k, r] with k <= r and r > 0, not {list(failures)}.")
    elif failures and failures[1] > n:
        section.refuse("failures", f"{failures[1]} failures cannot be seen among n = {n} units.")
    if times and not (len(times) == 2 and times[0] <= times[1] > 0):
        section.refuse("times", f"must be [T1, T2] with T1 <= T2 and T2 > 0, not {list(times)}.")
    (k, r), (time, latest) = (failures, times) if section.ok else ((0, 0), (1, 1))
    return schemes.Hybrid(time, r, latest, k)


def _records(section: Section, n: int, truth: Truth | None) -> Scheme:
    return schemes.Records(n)


def _progressive_binomial(section: Section, n: int, truth: Truth | None) -> Scheme:
    return schemes.BinomialRemovals(_failures(section, "m", n), section.number("p", PROBABILITY))


def _progressive_interval(section: Section, n: int, truth: Truth | None) -> Scheme:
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


def _hybrid1(section: Section, n: int, truth: Truth | None) -> Scheme:
    r = _failures(section, "r", n)
    return schemes.Progressive((*[0] * (r - 1), n - r), section.number("time", POSITIVE))


def _hybrid2(section: Section, n: int, truth: Truth | None) -> Scheme:
    return schemes.Hybrid(section.number("time", POSITIVE), _failures(section, "r", n))


def _grouped(section: Section, n: int, truth: Truth | None, partly: bool) -> Scheme:
    return schemes.Grouped(_inspections(section, at_least=1 + partly), partly)


def _random(section: Section, n: int, truth: Truth | None) -> Scheme:
    share = _expected_share(section, truth, "rate")
    if not (share and truth):
        return schemes.RandomCensoring(section.number("rate", POSITIVE, np.nan))
    # A unit is censored with probability E[1 - exp(-rate·X)], here over its log hazard.
    log_hazard, weights = gauss_nodes(np.linspace(-30, 3.5, 135), 8)
    weights = weights * np.exp(log_hazard - np.exp(log_hazard))
    t = truth.log_time(np.exp(log_hazard))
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
        "adaptive_progressive": _adaptive_progressive,
        "unified_hybrid": _unified_hybrid,
        "records": _records,
    },
)


def read_life_test(section: Section, n: int, truth: Truth | None) -> LifeTest | None:
    readers = SCHEMES.entries()
    name = section.choice("scheme", readers, "complete")
    if not name:
        return None
    # A plugin's scheme may have options by these names, which are then its own.
    own = Section(section.raw, section.path, section.problems)
    is_built_in = readers[name] is SCHEMES.built_in.get(name)
    sizing = Section(section.raw if is_built_in else None, section.path, [])
    if truth:
        truth = truth._replace(group_size=sizing.integer("group_size", _GROUP_SIZES, 1))
    with np.errstate(all="ignore"):
        scheme = readers[name](section, n, truth)
    own.raw = section.remaining()
    section.allow("group_size", "masked")
    test = LifeTest(
        n, scheme, own.integer("group_size", _GROUP_SIZES, 1), own.number("masked", SHARE, 0.0)
    )
    if test.masked and truth and (not truth.family.components or truth.family.simplex):
        section.refuse("masked", "is the share of failures of unknown cause, so it needs `causes`.")
    section.finish()
    return test if section.ok else None
