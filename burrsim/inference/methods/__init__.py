"""Estimators and tests by name, and how a study or a fit lists them."""

from dataclasses import dataclass, replace

from burrsim.families.mixture import Burr12Mixture
from burrsim.inference.methods.base import Design, Estimator, EstimatorReader
from burrsim.inference.methods.bayes import Bayes, EmpiricalBayes, PosteriorMode
from burrsim.inference.methods.distance import LeastSquares, ProductOfSpacings
from burrsim.inference.methods.hypotheses import LikelihoodRatio, MostPowerful
from burrsim.inference.methods.likelihood import MaximumLikelihood, Umvu
from burrsim.inference.methods.lindley import Lindley
from burrsim.inference.model import read_model
from burrsim.inference.targets import Target
from burrsim.registry import Registry
from burrsim.settings import Section

DEFAULT_ESTIMATORS = {"ML": "mle"}
METHODS: Registry[EstimatorReader] = Registry(
    "estimator",
    {
        "mle": MaximumLikelihood.read,
        "umvu": Umvu.read,
        "bayes": Bayes.read,
        "empirical_bayes": EmpiricalBayes.read,
        "posterior_mode": PosteriorMode.read,
        "lindley": Lindley.read,
        "mps": ProductOfSpacings.read,
        "least_squares": LeastSquares.read,
        "lrt": LikelihoodRatio.read,
        "ump": MostPowerful.read_one_sided,
        "umpu": MostPowerful.read_unbiased,
    },
)


@dataclass(frozen=True)
class Entry:
    """An estimator as it is listed: under a label, with the design that it was checked against."""

    label: str
    estimator: Estimator
    design: Design

    @property
    def targets(self) -> tuple[Target, ...]:
        return tuple(self.estimator.targets(self.design))

    @property
    def sees_only_the_pivot(self) -> bool:
        """Whether, in a study, its estimates are a function of one gamma-distributed statistic."""
        model, true_family = self.design.model, self.design.true_family
        is_true = true_family is not None and model.family.name == true_family.name
        uses_pivot = self.design.has_pivot and self.estimator.uses_only_the_likelihood
        return uses_pivot and is_true and not model.assumed


def read_entries(root: Section, design: Design) -> list[Entry]:
    """`estimators`, by default the MLE alone. Each may have a `fit` of its own."""
    listed = root.section("estimators")
    if not root.has("estimators"):
        listed = Section(DEFAULT_ESTIMATORS, "estimators", root.problems)
    labels = [label for label, value in listed.raw.items() if value is not None]
    if not labels and listed.ok:
        root.refuse("estimators", "is empty. List at least one, as in ML: {method: mle}.")
    entries = (_read_entry(listed.section(label, "method"), label, design) for label in labels)
    return [entry for entry in entries if entry]


def _read_entry(section: Section, label: str, design: Design) -> Entry | None:
    readers = METHODS.entries()
    method = section.choice("method", readers)
    true_family = design.true_family
    model = (
        read_model(section.section("fit", "family"), true_family)
        if section.has("fit")
        else design.model
    )
    if not (method and model):
        return None
    mixtures = [isinstance(family, Burr12Mixture) for family in (model.family, true_family)]
    if mixtures[0] and design.has_intervals:
        section.refuse("method", "a mixture needs exact, labelled failure times, not counts.")
    if mixtures[0] and true_family and true_family.parameters != model.family.parameters:
        section.refuse("fit", "a mixture can be fitted only to data from a like mixture.")
    design = replace(design, model=model)
    estimator = readers[method](section, design)
    for target in estimator.targets(design):
        if target.kind != "parameter":
            continue
        if true_family and model.family.name != true_family.name:
            section.refuse(
                "fit",
                f"a fitted {model.family.name} has no counterpart of the true '{target.name}'. "
                "Use reliability@t, hazard@t, quantile@p or mean as targets.",
            )
        elif target.name not in model.unknown:
            reason = f"'{target.name}' is a target but is not estimated. Add it to `estimate`."
            section.problems.append(f"targets: {reason}")
    section.finish()
    return Entry(label, estimator, design) if section.ok else None
