"""A study's keys, targets and measures in the words and symbols of a paper."""

import re
from collections.abc import Mapping
from typing import Any

from burrsim.errors import InputError
from burrsim.report.formula import typeset_formula
from burrsim.report.maths import GREEK, maths, tex_of
from burrsim.study.plans import is_plan
from burrsim.summary.frame import as_text

_FUNCTIONS = {"reliability": "R", "hazard": "h", "residual_life": "MRL", "share": "P"}
_TARGETS = {
    "mean": "mean life",
    "median": "median life",
    "sd": "SD",
    "cv": "CV",
    **{name: name for name in ("variance", "entropy", "reject")},
}
_MEASURES = {
    "mse_exact": "exact MSE",
    "mean_lower": "lower",
    "mean_upper": "upper",
    "mean_failed_resamples": "failed resamples",
    "truth": "true value",
    "bias_eliminated_coverage": "bias-eliminated coverage",
}
_WORDS = {
    **{word: word.upper() for word in ("mse", "rmse", "mae", "sd", "se", "hpd", "linex")},
    "wald": "Wald",
    "log_wald": "log-Wald",
    "equal_tail": "equal-tailed",
    "bootstrap_p": "boot-p",
    "bootstrap_t": "boot-t",
    "bootstrap_normal": "boot-normal",
}
_FAMILIES = {
    "burr12": "Burr XII",
    "burr10": "Burr X",
    "burr3": "Burr III",
    "weibull": "Weibull",
    "burr12_mixture": "Burr XII mixture",
    "exponentiated_weibull": "exponentiated Weibull",
    "inverse_weibull": "inverse Weibull",
    "loglogistic": "log-logistic",
    **{name: name.title() for name in ("chen", "gompertz", "kumaraswamy", "lomax", "rayleigh")},
}
_SCHEMES = {
    "type1": "type I",
    "type2": "type II",
    "progressive": "progressive type II",
    "hybrid1": "type I hybrid",
    "hybrid2": "type II hybrid",
}
_UNCENSORED = {"complete": "complete samples", "records": "upper records"}
# What stands for the last part of a setting's key, where that is not a name of its own.
_SETTINGS = {
    "censoring": "scheme",
    "removals": "plan",
    "pattern": "plan",
    "estimate": "estimated",
    "time": "T",
    "times": "T",
    "fit": "fitted model",
    "group_size": "batch size",
    "at_least": "fewest failures",
    "left": "left-censored",
}
_HEADINGS = {
    *("target", "estimator", "measure", "case", "cell", "model", "family", "scheme", "plan"),
    *("censored", "level", "seed", "estimated", "fitted model", "groups", "causes"),
    *("masked", "batch size", "fewest failures", "left-censored", "failures", "end"),
}
_DRAWS = ("uniform", "normal", "lognormal", "beta", "inverse_gamma", "dirichlet")
_IS_DRAWN = maths(r"\sim")
_CURVES = {"survival": "S(x)", "cdf": "F(x)", "cumulative_hazard": "H(x)"}
_NUMBER = r"-?[\d.]+(?:e[-+]?\d+)?"
_IDENTIFIER = f"[A-Za-z0-9{''.join(GREEK.values())}_.]+"


class Symbols:
    """`own` are the user's, for any name, or for one value of a key as in "case=3"."""

    def __init__(self, own: Mapping[str, str]) -> None:
        self._own = {name: read_symbol(text) for name, text in own.items()}

    def name(self, name: str) -> str:
        """A parameter. What follows an underscore, or digits at its end, is a subscript."""
        if name in self._own:
            return self._own[name]
        if parts := re.fullmatch(r"([^\W\d_]+?)(?:_(.+)|(\d+))", name):
            stem = self.name(parts[1])
            if parts[1] in (*self._own, "shape", "scale", "rate") or "mathrm" not in stem:
                return _subscripted(stem, parts[2] or parts[3])
        return maths(_tex(name)) if re.fullmatch(_IDENTIFIER, name) else name

    def target(self, target: str) -> str:
        if target in self._own:
            return self._own[target]
        head, _, at = target.partition("@")
        for kind in (*_FUNCTIONS, *_TARGETS, "quantile"):
            if head == kind or head.startswith(f"{kind}_"):
                return self._built_in(kind, head[len(kind) + 1 :], at) or self.name(target)
        return self.name(target)

    def _built_in(self, kind: str, of: str, at: str) -> str | None:
        if kind in _TARGETS:
            return self._own.get(kind, _TARGETS[kind]) + f" of {of}" * bool(of)
        stem = self._own.get(kind) or self.name(_FUNCTIONS.get(kind, "x"))
        if kind == "share":
            return f"{stem}({of})" if of else None
        if not re.fullmatch(_NUMBER, at):
            return None
        if kind == "quantile":
            return _subscripted(stem, ",".join(filter(None, [of, at])))
        return _subscripted(stem, of) + maths(f"({at})")

    def measure(self, measure: str) -> str:
        if measure in self._own or measure in _MEASURES:
            return self._own.get(measure) or _MEASURES[measure]
        if measure.startswith("risk_"):
            return f"risk ({_words(measure.removeprefix('risk_'))})"
        return _words(measure)

    def estimator(self, label: str) -> str:
        """Only what burrsim added is reworded, as in "Bayes (linex_0.5, hpd)"."""
        stem, variants = split_label(label)
        if label in self._own or not variants:
            return self._own.get(label, label)
        worded = ", ".join(self._own.get(name) or _words(name) for name in variants)
        return f"{self._own.get(stem, stem)} ({worded})"

    def key(self, key: str) -> str:
        """A setting: model.k is k, groups.X.n is n with the subscript X."""
        if key in self._own:
            return self._own[key]
        section, owner, parts = _split_key(key)
        if section in ("estimators", "families"):
            return " ".join(key.split(".")[1:]) or section
        name, *details = parts
        is_of_design = "censoring" in key.split(".") or key in ("fit", "model.estimate")
        name = _SETTINGS.get(name, name) if is_of_design else name
        if f"{name}_{owner}" in self._own:
            symbol = self._own[f"{name}_{owner}"]
        elif name in _HEADINGS:
            symbol = self._own.get(name, name) + f" of {owner}" * bool(owner)
        else:
            symbol = _subscripted(self.name(name), owner)
        return " ".join(["fitted"] * (section == "fit" != key) + [symbol, *details])

    def value(self, key: str, value: Any) -> str:
        text, last = as_text(value), key.rpartition(".")[2]
        if own := self._own.get(f"{key}={text}"):
            return own
        match key:
            case "target" | "measure" | "estimator":
                return str(getattr(self, key)(text))
            case "case" | "cell":
                return self._own.get(text, text) if not text.isdigit() else text
        if last in ("family", "scheme"):
            names = _FAMILIES if last == "family" else _SCHEMES
            return self._own.get(text) or names.get(text, text.replace("_", " "))
        if last in ("censored", "masked", "level") and re.fullmatch(_NUMBER, text):
            return f"{100 * float(text):.10g}%"
        if last == "estimate":
            return ", ".join(map(self.name, _entries(text)))
        if is_plan(key) and text.startswith("("):
            return maths(text)
        if re.fullmatch(rf"{_NUMBER}|\[{_NUMBER}(, {_NUMBER})*\]", text):
            numbers = re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", text)
            return maths(numbers.replace("[", "(").replace("]", ")"))
        is_formula = key.startswith("families.") or _is_parameter(key)
        return typeset_formula(text, self._tex_of_name) if is_formula else text

    def setting(self, key: str, value: Any) -> str:
        """A key with its value, as in "k = 2", "Case 3" or "30% censored"."""
        text, (section, owner, parts) = self.value(key, value), _split_key(key)
        of, last = f" of {owner}" * bool(owner), parts[-1]
        if key in ("target", "measure", "estimator") or f"{key}={as_text(value)}" in self._own:
            return text
        if key in ("case", "cell"):
            return f"{sentence_case(self.key(key))} {text}" if text.isdigit() else text
        if section == "families" and last in _CURVES:
            return _equation(maths(_CURVES[last]), text)
        if last == "family":
            return "fitted by " * (section == "fit") + text + f" for {owner}" * bool(owner)
        if last == "scheme":
            return _UNCENSORED.get(value, f"{text} censoring") + of
        if last in ("censored", "masked", "left", "estimate"):
            return f"{text} {self.key(key)}"
        if last in _DRAWS and len(parts) > 1 and section != "estimators":
            return f"{self.key(key.rpartition('.')[0])} {_IS_DRAWN} {_words(last)}{text}"
        if last in ("removals", "pattern"):
            return f"removals{of} {text}" if tex_of(text) else f"{text} removals{of}"
        return _equation(self.key(key), text)

    def design(self, settings: Mapping[str, Any]) -> str:
        """As in "Burr XII, c = 3 (known), k = 0.5; n = 20; type II censoring, r = 10"."""
        sections: dict[tuple[str, str], list[str]] = {}
        # The family and the scheme come first in their sections.
        for key in sorted(settings, key=lambda key: not key.endswith((".family", ".scheme"))):
            section, owner, _ = _split_key(key)
            is_known = _is_known(key, settings)
            if _goes_without_saying(key, settings) or (
                is_known and settings[key] == 1 and key == "model.scale"
            ):
                continue
            phrases = sections.setdefault(
                ("model" if section == "families" else section, owner), []
            )
            phrase = self.setting(key, settings[key]) + " (known)" * is_known
            phrases.insert(1 if section == "families" else len(phrases), phrase)
        if "model.family" in settings and any(section == "causes" for section, _ in sections):
            sections["model", ""].append("competing causes")
        order = ("model", "causes", "n", "censoring", "groups")
        ranked = sorted(sections, key=lambda s: order.index(s[0]) if s[0] in order else len(order))
        return "; ".join(", ".join(sections[section]) for section in ranked)

    def _tex_of_name(self, name: str) -> str:
        return tex_of(self.name(name)) or _tex(name)


def read_symbol(text: str) -> str:
    r"""A user's symbol: θ, theta, \hat\theta, R_{s,k}, or text with mathematics between dollars."""
    if text.count("$") > 1:
        pieces = re.split(r"\$(.+?)\$", text)
        return "".join(maths(piece) if i % 2 else piece for i, piece in enumerate(pieces))
    if text in GREEK:
        return maths(_tex(text))
    is_letter = re.fullmatch(rf"[A-Za-z{''.join(GREEK.values())}](\(\S*\))?", text)
    return maths(text) if is_letter or re.search(r"[\\_^]", text) else text


def read_caption(text: str) -> str:
    return read_symbol(text) if text.count("$") > 1 else text


def symbol_problems(own: Mapping[str, str], caption: str | None) -> list[str]:
    texts = [(f"symbols.{name}", read_symbol, text) for name, text in own.items()]
    problems = []
    for name, read, text in [*texts, ("caption", read_caption, caption or "")]:
        try:
            read(text)
        except InputError as error:
            problems.append(f"{name}: {error}")
    return problems


def split_label(label: str) -> tuple[str, list[str]]:
    """An estimator's stem, and the interval or loss that sets it apart, as in "ML (wald)"."""
    parts = re.fullmatch(r"(.+) \((.+)\)", label)
    return (parts[1], parts[2].split(", ")) if parts else (label, [])


def sentence_case(label: str) -> str:
    return label[:1].upper() + label[1:] if label[:1].isascii() else label


def _split_key(key: str) -> tuple[str, str, list[str]]:
    """Its section, the group or cause that owns it, and its name with any details."""
    section, *parts = key.split(".")
    owner = parts.pop(0) if section in ("groups", "causes") and parts else ""
    if len(parts) > 1 and parts[0] in ("model", "censoring", "covariates") and owner:
        parts.pop(0)
    return section, owner, parts or [section]


def _is_parameter(key: str) -> bool:
    parts = key.split(".")
    return parts[-1] not in ("family", "estimate") and (
        parts[-2:-1] == ["model"] or (parts[0] == "causes" and len(parts) == 3)
    )


def _is_known(key: str, settings: Mapping[str, Any]) -> bool:
    """With `fit`, that section says what the estimators are told."""
    if "model.estimate" not in settings or "fit.family" in settings or key.count(".") != 1:
        return False
    name = key.removeprefix("model.")
    pattern = rf"{re.escape(name)}(\d*|_.+)"
    return (
        _is_parameter(key)
        and not isinstance(settings[key], str)
        and name != "components"
        and not any(re.fullmatch(pattern, n) for n in _entries(settings["model.estimate"]))
    )


def _goes_without_saying(key: str, settings: Mapping[str, Any]) -> bool:
    parts = key.split(".")
    if parts[0] == "families":
        return parts[-1] not in _CURVES or parts[1] != settings.get("model.family")
    return "bounds" in parts or (parts[-1] == "estimate" and len(settings) > 1)


def _entries(listed: str) -> list[str]:
    return listed.strip("[]").split(", ")


def _words(name: str) -> str:
    words = (_WORDS.get(word, re.sub("^-", "−", word)) for word in name.split("_"))
    return _WORDS.get(name) or " ".join(words)


def _tex(name: str) -> str:
    name = {"lam": "lambda"}.get(name, name)
    if name in GREEK:
        return f"\\{name} "
    is_word = len(name) > 1 and not re.fullmatch(_NUMBER, name)
    return "\\mathrm{" + name.replace("_", "\\_") + "}" if is_word else name


def _subscripted(symbol: str, subscript: str) -> str:
    if not subscript:
        return symbol
    tex, names = tex_of(symbol), subscript.split(",")
    if tex is None or not all(re.fullmatch(_IDENTIFIER, name) for name in names):
        return f"{symbol} ({subscript})"
    base = f"{{{tex}}}" if "_" in tex else tex.rstrip()
    return maths(f"{base}_{{{','.join(map(_tex, names))}}}")


def _equation(left: str, right: str) -> str:
    return left + (maths(" = ") if tex_of(left) and tex_of(right) else " = ") + right
