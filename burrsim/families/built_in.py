"""The built-in families, each written as a study would write it."""

from burrsim.families.base import Edge, Limit
from burrsim.families.domains import REAL
from burrsim.families.from_formula import defined
from burrsim.families.gamma import GAMMA
from burrsim.frozen import Frozen

INFINITY = float("inf")

EXPONENTIAL = defined(
    "exponential", "rate", cumulative_hazard="rate*x", is_unimodal=True,
    log_moment="log_gamma(1 + r) - r*log(rate)", if_positive=("1 + r",),
    entropy="1 - log(rate)",
)  # fmt: skip
RAYLEIGH = defined(
    "rayleigh", "scale", cumulative_hazard="(x/scale)^2 / 2", is_unimodal=True,
    log_moment="log_gamma(1 + r/2) + r*log(sqrt(2)*scale)", if_positive=("2 + r",),
    entropy="1 + euler/2 + log(scale / sqrt(2))",
)  # fmt: skip
WEIBULL = defined(
    "weibull", "shape scale", cumulative_hazard="(x/scale)^shape", is_unimodal=True,
    log_moment="log_gamma(1 + r/shape) + r*log(scale)", if_positive=("shape + r",),
    entropy="1 + euler*(1 - 1/shape) + log(scale/shape)",
)  # fmt: skip
INVERSE_WEIBULL = defined(
    "inverse_weibull", "shape scale", cdf="exp(-(x/scale)^-shape)", is_unimodal=True,
    log_moment="log_gamma(1 - r/shape) + r*log(scale)", if_positive=("shape - r",),
    entropy="1 + euler*(1 + 1/shape) + log(scale/shape)",
    log_share_of_mean="log_gamma_cdf(1 - 1/shape, (x/scale)^-shape)",
)  # fmt: skip
LOGNORMAL = defined(
    "lognormal", "mu sigma", cdf="normal_cdf((log(x) - mu)/sigma)", bounds={"mu": REAL},
    log_moment="r*mu + (r*sigma)^2 / 2", entropy="mu + 1/2 + log(sigma*sqrt(2*pi))",
    is_unimodal=True,
)  # fmt: skip
LOGLOGISTIC = defined(
    "loglogistic", "shape scale", survival="1 / (1 + (x/scale)^shape)", is_unimodal=True,
    log_moment="log_gamma(1 + r/shape) + log_gamma(1 - r/shape) + r*log(scale)",
    if_positive=("shape + r", "shape - r"), entropy="2 + log(scale/shape)",
    log_share_of_mean="log_beta_cdf(1 - 1/shape, 1 + 1/shape, -shape*log(x/scale))",
)  # fmt: skip
LOMAX = defined(
    "lomax", "shape scale", survival="(1 + x/scale)^-shape",
    log_moment="log_gamma(1 + r) + log_rising(shape, -r) + r*log(scale)",
    if_positive=("1 + r", "shape - r"), entropy="1 + 1/shape + log(scale/shape)",
    log_share_of_mean="log1p(shape*x/scale) - shape*log1p(x/scale)",
    limits=(
        Limit(
            "exponential", EXPONENTIAL, ("shape", "scale"), Frozen(shape=INFINITY, scale=INFINITY)
        ),
    ),
)  # fmt: skip
GOMPERTZ = defined(
    "gompertz", "a b", cumulative_hazard="a/b * (exp(b*x) - 1)", is_unimodal=True,
    limits=(
        Limit("exponential", defined("", "a", cumulative_hazard="a*x"), ("b",), Frozen(b=0.0)),
    ),
)  # fmt: skip
CHEN = defined("chen", "lam beta", cumulative_hazard="lam * (exp(x^beta) - 1)")
KUMARASWAMY = defined(
    "kumaraswamy", "a b", survival="(1 - x^a)^b", support=(0.0, 1.0), is_unimodal=True,
    log_moment="log_gamma(1 + r/a) - log_rising(1 + b, r/a)",
    if_positive=("a + r",), entropy="1 - 1/b + (1 - 1/a)*harmonic(b) - log(a*b)",
)  # fmt: skip
GENERALIZED_EXPONENTIAL = defined(
    "generalized_exponential", "alpha lam", cdf="(1 - exp(-lam*x))^alpha", is_unimodal=True,
    entropy="1 - 1/alpha + harmonic(alpha) - log(alpha*lam)",
)  # fmt: skip
EXPONENTIATED_WEIBULL = defined(
    "exponentiated_weibull", "alpha beta lam", cdf="(1 - exp(-(lam*x)^beta))^alpha",
    limits=(
        Limit(
            "inverse Weibull", INVERSE_WEIBULL, ("alpha", "beta", "lam"),
            Frozen(alpha=INFINITY, beta=0.0, lam=INFINITY),
        ),
        Limit(
            "power", defined("", "index lam", cdf="(lam*x)^index"), ("alpha", "beta"),
            Frozen(alpha=0.0, beta=INFINITY), edge=Edge("lam", -1, power=-1),
        ),
    ),
)  # fmt: skip

FAMILIES = (
    *(EXPONENTIAL, RAYLEIGH, WEIBULL, INVERSE_WEIBULL, GAMMA, LOGNORMAL, LOGLOGISTIC, LOMAX),
    *(GOMPERTZ, CHEN, KUMARASWAMY, GENERALIZED_EXPONENTIAL, EXPONENTIATED_WEIBULL),
)
