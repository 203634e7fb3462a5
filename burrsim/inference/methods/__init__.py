"""Estimators and tests by name."""

from burrsim.inference.methods import distance
from burrsim.inference.methods.approximate import Lindley, TierneyKadane
from burrsim.inference.methods.base import EstimatorReader
from burrsim.inference.methods.bayes import Bayes, EmpiricalBayes, PosteriorMode
from burrsim.inference.methods.e_bayes import EBayes
from burrsim.inference.methods.hypotheses import LikelihoodRatio, MostPowerful
from burrsim.inference.methods.likelihood import MaximumLikelihood, Umvu
from burrsim.registry import Registry

DEFAULT_ESTIMATORS = {"ML": "mle"}
METHODS: Registry[EstimatorReader] = Registry(
    "estimator",
    {
        "mle": MaximumLikelihood.read,
        "umvu": Umvu.read,
        "bayes": Bayes.read,
        "empirical_bayes": EmpiricalBayes.read,
        "e_bayes": EBayes.read,
        "posterior_mode": PosteriorMode.read,
        "lindley": Lindley.read,
        "tierney_kadane": TierneyKadane.read,
        "mps": distance.ProductOfSpacings.read,
        "least_squares": distance.LeastSquares.read,
        "weighted_least_squares": distance.WeightedLeastSquares.read,
        "cramer_von_mises": distance.CramerVonMises.read,
        "anderson_darling": distance.AndersonDarling.read,
        "percentile": distance.Percentile.read,
        "moments": distance.Moments.read,
        "lrt": LikelihoodRatio.read,
        "ump": MostPowerful.read_one_sided,
        "umpu": MostPowerful.read_unbiased,
    },
)
