"""Priors from settings."""

from collections.abc import Mapping, Sequence
from typing import Any

from burrsim.errors import suggest
from burrsim.models import priors
from burrsim.models.model import Model
from burrsim.models.priors import GammaPrior, ParameterPrior, Prior, UniformPrior
from burrsim.settings import NON_NEGATIVE, POSITIVE, REAL, Range, Section

NAMED_PRIORS = {"jeffreys": GammaPrior(0.0, 0.0), "uniform": GammaPrior(1.0, 0.0)}
# Each is written as {key: [first, second]}.
_PAIRS: dict[str, tuple[Any, str, Range, Range]] = {
    "uniform": (UniformPrior, "[low, high], with low < high", REAL, REAL),
    "normal": (priors.NormalPrior, "[mean, sd], with sd > 0", REAL, POSITIVE),
    "lognormal": (priors.LognormalPrior, "[mu, sigma], with sigma > 0", REAL, POSITIVE),
    "beta": (priors.BetaPrior, "[a, b], both above 0", POSITIVE, POSITIVE),
    "inverse_gamma": (priors.InverseGammaPrior, "[shape, scale], both above 0", POSITIVE, POSITIVE),
}


def read_distribution(section: Section, key: str, accepted: Range = POSITIVE) -> ParameterPrior:
    """One of the pairs, or a gamma's `{shape, rate}` in the accepted range."""
    given = section.section(key)
    kind = next(filter(given.has, _PAIRS), None)
    if kind is None:
        shape, rate = given.number("shape", accepted), given.number("rate", accepted)
        prior: ParameterPrior = GammaPrior(shape, rate, given.flag("rate_times_c"))
    else:
        (make, form, *ranges), pair = _PAIRS[kind], given.get(kind)
        is_valid = isinstance(pair, list) and len(pair) == 2
        is_valid = is_valid and all(v in r for v, r in zip(pair, ranges, strict=True))
        if not is_valid or (kind == "uniform" and pair[0] >= pair[1]):
            given.refuse(kind, f"must be {form}, not {pair!r}.")
            pair = 1, 2
        prior = make(*map(float, pair))
    given.finish()
    return prior


def read_parameter_prior(
    section: Section, key: str, model: Model, name: str, accepted: Range
) -> ParameterPrior:
    """The name of an improper prior will do, if a gamma's accepted range has 0."""
    domain = model.domains[name]
    if isinstance(section.get(key), str) and 0 in accepted:
        named = NAMED_PRIORS.get(section.choice(key, NAMED_PRIORS), NAMED_PRIORS["jeffreys"])
        return named if domain.low >= 0 else UniformPrior()
    before = len(section.problems)
    prior = read_distribution(section, key, accepted)
    if len(section.problems) > before:
        return prior
    if isinstance(prior, GammaPrior) and domain.low < 0 and 0 in accepted:
        section.refuse(
            key, "may be negative, so it can have no gamma prior. Try normal or uniform."
        )
    elif max(domain.low, prior.support[0]) >= min(domain.high, prior.support[1]):
        section.refuse(key, f"must be {domain.accepted.text}, where this prior has no mass.")
    is_linked = isinstance(prior, GammaPrior) and prior.rate_times_c
    if is_linked and (not name.startswith("k") or "c" not in model.parameters):
        section.refuse(f"{key}.rate_times_c", "applies only to k, in a family that has a c.")
    return prior


def read_dirichlet(section: Section, count: int) -> tuple[float, ...]:
    """`p: {dirichlet: [1, 1]}`, or one concentration for all the weights."""
    weights = section.section("p")
    if isinstance(weights.get("dirichlet"), list):
        concentration = weights.numbers("dirichlet", POSITIVE)
        if weights.ok and len(concentration) != count:
            weights.refuse("dirichlet", f"needs {count} entries, one a component.")
    else:
        concentration = (weights.number("dirichlet", POSITIVE, 1.0),) * count
    weights.finish()
    return concentration


def spread(section: Section, alias: str, names: Sequence[str]) -> Section:
    """A section with `alias`, shared or a list, written out for each name. Those given win."""
    values = section.get(alias)
    if not isinstance(values, list):
        values = [values] * len(names)
    elif len(values) != len(names):
        section.refuse(alias, f"needs {len(names)} entries, one for each of {', '.join(names)}.")
    given = {name: section.get(name) for name in names if section.has(name)}
    return Section(dict(zip(names, values, strict=False)) | given, section.path, section.problems)


def read_prior(estimator: Section, model: Model) -> Prior:
    raw = estimator.get("prior")
    names = [name for name in model.unknown if name not in model.simplex]
    is_one_gamma = isinstance(raw, Mapping) and all(raw.get(k) in REAL for k in ("shape", "rate"))
    if is_one_gamma or (isinstance(raw, str) and raw in NAMED_PRIORS):
        raw = dict.fromkeys(names, raw)
    elif not isinstance(raw, Mapping):
        hint = suggest(raw or "", [*NAMED_PRIORS, f"{{{names[0]}: {{shape: 1, rate: 2}}, ...}}"])
        estimator.refuse("prior", f"{'is missing' if raw is None else f'unknown: {raw}'}. {hint}")
        return Prior()

    section = Section(raw, f"{estimator.path}.prior", estimator.problems)
    sources: dict[str, Section] = {}
    for alias, members in model.aliases.items():
        if members != model.simplex:
            sources |= dict.fromkeys(members, spread(section, alias, members))
    prior = Prior()
    for name in names:
        if (source := sources.get(name, section)).has(name):
            prior[name] = read_parameter_prior(source, name, model, name, NON_NEGATIVE)
        else:
            example = "{shape: 1, rate: 2}" if model.domains[name].low >= 0 else "{normal: [0, 10]}"
            section.refuse(name, f"is estimated, so it needs a prior such as {example}.")
    if model.simplex:
        concentration = read_dirichlet(section, len(model.simplex))
        prior.update(zip(model.simplex, (GammaPrior(a, 0.0) for a in concentration), strict=False))
    else:  # a prior on a known parameter is harmless, and lets `model.estimate` be a grid axis
        section.allow(*model.parameters)
    section.finish()
    return prior
