"""The keys of the papers' published figures, as their tables would print them."""

import re

from burrsim.report.symbols import Symbols, sentence_case
from burrsim.study.published import parse_key

_FIGURES = {
    "mle": "MLE",
    "cov": "covariance",
    "loglik": "log-likelihood",
    "log_likelihood": "log-likelihood",
    "ks": "KS",
    "ks_p": "p-value of KS",
    "pearson": "Pearson's statistic",
    "p_value": "p-value",
    "mse_order": "order of the MSEs",
    "life1": "life 1",
    "life2": "life 2",
    **{name: name.upper() for name in ("aic", "bic")},
    **{name: name for name in ("mean", "mode", "risk", "statistic", "status")},
}
_PREFIXES = {
    "se": "SE",
    "var": "variance",
    "mean": "mean",
    "mode": "mode",
    "joint_mode": "joint mode",
}


class Notation(Symbols):
    def figure(self, name: str) -> str:
        if parts := re.fullmatch(f"({'|'.join(_PREFIXES)})_(.+)", name):
            return f"{_PREFIXES[parts[1]]} of {self.figure(parts[2])}"
        return _FIGURES.get(name) or self.target(name)

    def heading(self, name: str) -> str:
        return sentence_case(self.figure(name))

    def published_key(self, key: str) -> str:
        """As in "n = 50, p₁ = 0.4, k₁, mean", for "n=50;p1=0.4;target=k1;figure=mean"."""

        def phrase(name: str, value: str) -> str:
            if name == "figure":
                return self.figure(value)
            return f"prior {value}" if name == "prior" else self.setting(name, value)

        return ", ".join(phrase(*pair) for pair in parse_key(key).items())
