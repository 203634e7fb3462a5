"""A cell's design: the size and scheme of each group."""

from collections.abc import Mapping
from typing import Any

from burrsim.models.model import WHOLE
from burrsim.models.population import Population
from burrsim.sampling.design import Design, LifeTest
from burrsim.sampling.scheme_reader import MAX_SAMPLE_SIZE, Truth, read_life_test
from burrsim.settings import Section, whole
from burrsim.study.merging import merge


def read_design(
    root: Section, groups: Mapping[str, Section], population: Population | None
) -> Design | None:
    """A group's `n` and `censoring` default to the study's."""
    tests = {}
    for label, group in (groups or {WHOLE: root}).items():
        truth = None
        if population:
            fixed = population.fixed if population.is_fixed else None
            truth = Truth(population.model.groups[label].family, fixed)
        tests[label] = _read_test(group if group.has("n") else root, _censoring(root, group), truth)
    for group in groups.values():
        group.allow("model", "covariates")
        group.finish()
    design = Design((label, test) for label, test in tests.items() if test)
    if design.units > MAX_SAMPLE_SIZE:
        root.refuse(
            "groups", f"together they may have {MAX_SAMPLE_SIZE:,} units, not {design.units:,}."
        )
    return design if len(design) == len(tests) else None


def _censoring(root: Section, group: Section) -> Section:
    shared = root.section("censoring")
    if group is root or not group.has("censoring"):
        return shared
    own = group.section("censoring", "scheme")
    return Section(censoring_of_group(shared.raw, own.raw), own.path, own.problems)


def censoring_of_group(shared: Mapping[str, Any], own: Mapping[str, Any]) -> Mapping[str, Any]:
    """Keys that name no scheme change the study's."""
    return own if own.get("scheme") else merge({"scheme": "complete", **shared}, own)


def _read_test(holder: Section, censoring: Section, truth: Truth | None) -> LifeTest | None:
    sizing = Section(holder.raw, holder.path, holder.problems)
    n = sizing.integer("n", whole(1, MAX_SAMPLE_SIZE))
    if sizing.ok:
        return read_life_test(censoring, n, truth)
    # Report what is wrong with the scheme whatever the sample size.
    found: list[str] = []
    read_life_test(Section(censoring.raw, censoring.path, found), MAX_SAMPLE_SIZE, None)
    censoring.problems += [problem for problem in found if "but n is" not in problem]
    return None
