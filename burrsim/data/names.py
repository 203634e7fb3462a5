"""What the usual column headings mean."""

import re
import unicodedata
from functools import partial

# A calendar's column and a stress have units too, so such a heading alone proves no lifetime.
_CALENDAR = "day|week|month|yr|year"
_PRESSURE = "[kmg]pa|[kp]si"
_USE = (
    "h|(?:kilo|k)?(?:hrs?|hours?)|mins?|minutes?|s|secs?|seconds?|ms|days|weeks|months|yrs|years"
    "|(?:kilo|mega|k|m)?(?:cycles|miles)|revolutions|km|kilomet(?:er|re)s"
)
UNITS = f"{_USE}|{_CALENDAR}|{_PRESSURE}"
_TIME = "t|(?:life ?|fail|fu|surv)?times?|life|lives|durations?|ttf|zeit|temps|tiempo|tempo|duree"
_HOW_MANY = "(?:n|no|nr|num|number)(?: of)?"
_COUNTED = "count|units|weights?|w|wt|failures|defects|deaths|events|returns|claims|cumulative|lost"
_WITHDRAWN = "withdrawn|withdrawals?|suspensions|survivors"
_END = "(?: (?:bound|limit|end ?point|end|time))?"

# Besides the roles, some kinds of heading need a look at the values: "failed" and "withdrawn" (a
# flag or a count), "failures" (a count of failures only) and "censoring" (a flag that is 1 for a
# failure in some sources and for a survivor in others).
USUAL_ROLES = {"failures": "count", "withdrawn": "removed", "censoring": "status"}
_KINDS = {
    "lower": f"(?:time |t |interval )?(?:lower|left|from|start|begin|min|lo|low|lb|l){_END}",
    "upper": f"(?:time |t |interval )?(?:upper|right|to|stop|end|max|hi|high|ub|u){_END}|time ?2",
    "status": "(?:failure |event |vital )?(?:status|state|indicator)|outcome|result|delta",
    "failed": "(?:is |has )?(?:failed|fail|failure|event|dead|death|died)",
    "failures": f"failures|deaths|events|{_HOW_MANY} (?:failed|failing|failures|deaths|events?)",
    "censored": "(?:is |right )?(?:censored|suspended|suspension|survived|alive)",
    "censoring": "(?:cens|censor|censoring|cnsr)(?: (?:status|indicator|flag|code|type))?",
    "count": f"counts?|n|freq|frequency|quantity|qty|{_HOW_MANY} (?:units|items)",
    "withdrawn": _WITHDRAWN,
    "removed": (
        f"(?:{_HOW_MANY} )?(?:removed|removals?)|r|r ?i"
        f"|{_HOW_MANY} (?:{_WITHDRAWN}|(?:right )?censored|suspended)"
    ),
    "component": "component|subpopulation|(?:failure )?(?:cause|mode)|(?:cause|mode) of failure",
    "time": (
        f"(?:(?:failure|survival|event|breakdown|observed) )?(?:{_TIME}|{UNITS})"
        "(?: to (?:failure|event|breakdown|death))?"
    ),
}
_AGE = f"(?:times?|age|point|limit|at|{UNITS})"
_TRUNCATION = {
    "entry": f"(?:{_AGE} ?)*(?:(?:delayed )?entry|enter|left ?trun[a-z]*)(?: ?{_AGE})*",
    "horizon": f"right ?trun[a-z]*(?: {_AGE})*",
    "either": f"trun(?:c|cation|cated)?(?: ?{_AGE})+",
}
_IDENTIFIER = (
    "(?:.* )?(?:id|index)(?: .*)?|i|no|nr|obs|row(?: ?names?)?|rank|order|unnamed .*"
    "|(?:unit|item|sample|specimen|serial|patient|subject|batch|lot|test|run)(?: no| nr| number)?"
)
_INCIDENTAL = _IDENTIFIER + (
    "|group|site|sex|gender|age|treatment|trt|arm|temp|temperature|voltage|stress|load|operator"
    "|side|eye|hand|position|(?:.* )?at risk"
)


def simplify(heading: str) -> str:
    """Lower-case words without accents, punctuation or anything in brackets."""
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", heading[:200], flags=re.DOTALL)
    plain = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", plain))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def kind_of(heading: str) -> str | None:
    """What a column with this heading holds, if it is one of the usual ones."""
    name = simplify(heading)
    without_units = re.sub(f" (?:in )?(?:{UNITS})$", "", name)
    for kind, pattern in _KINDS.items():
        if re.fullmatch(pattern, name):
            return kind
        if kind in ("time", "lower", "upper") and re.fullmatch(pattern, without_units):
            return kind
    return None


def truncation_of(heading: str) -> str | None:
    """The role "entry" or "horizon", or "either" if the heading does not give the side."""
    return next((kind for kind, words in _TRUNCATION.items() if _is(words, heading)), None)


def _is(words: str, heading: str) -> bool:
    return re.fullmatch(words, simplify(heading)) is not None


def _mentions(words: str, heading: str) -> bool:
    return re.search(rf"\b(?:{words})\b", simplify(heading)) is not None


mentions_time = partial(_mentions, f"{_TIME}|{UNITS}|strength")
mentions_count = partial(_mentions, f"{_HOW_MANY}|{_COUNTED}")
mentions_entry = partial(_mentions, r"(?:age)?entry|enter(?:ed)?|trun(?:c\w*|time|type)?")
mentions_exit = partial(_mentions, "exit|age|end|stop")
mentions_start = partial(_mentions, "start|begin")
mentions_risk_set = partial(_mentions, "(?:at|n) risk")
is_firm_time = partial(_mentions, f"{_TIME}|{_USE}|strength|to (?:failure|event|death)")
is_strength = partial(_is, _PRESSURE)
is_age = partial(_is, "age")
is_weight = partial(_mentions, "weight|wt")
# These are too short or too common to be a status unless their values are those of one.
hints_at_status = partial(
    _is, "e|fu ?stat(?:us)?|fstat|(?:(?:event|is) )?observed|fail(?:ure)? flag"
)
lists_failures = partial(_is, f"fail(?:ed|ures?|s)?(?: {_AGE})*|times? to failure")
lists_survivors = partial(
    _is, f"(?:right )?(?:censored|censor(?:ing)?|suspended|suspensions?|survivors?)(?: {_AGE})*"
)


def is_incidental(heading: str) -> bool:
    """Whether it names an identifier or a common covariate, which is safe to ignore."""
    return _is(_INCIDENTAL, heading)


def is_identifier(heading: str) -> bool:
    """Whether its numbers only name things, and measure nothing."""
    return _is(_IDENTIFIER, heading)


def is_named(heading: str, name: str) -> bool:
    """Whether a user who typed `name` could mean this heading."""
    return heading == name or simplify(heading) == simplify(name) != ""
