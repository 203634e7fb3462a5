"""What the usual column headings mean."""

import re
import unicodedata

UNITS = (
    "h|hrs?|hours?|mins?|minutes?|s|secs?|seconds?|ms|days?|weeks?|months?|yrs?|years?"
    "|k?cycles|revolutions|km|kilomet(?:er|re)s|miles|[kmg]pa"
)
_TIME = "t|(?:life ?|fail|fu|surv)?times?|life|lives|durations?|ttf|zeit|temps|tiempo|tempo|duree"
_HOW_MANY = "(?:n|no|nr|num|number)(?: of)?"
_COUNTED = "count|units|weights?|w|wt|failures|defects|deaths|events|returns|claims|cumulative"
_END = "(?: (?:bound|limit|end ?point|end|time))?"

# Besides the roles there are three kinds of heading that need a look at the whole table:
# "failed" (a flag or a count), "failures" (a count of failures only) and "censoring" (a flag that
# is 1 for a failure in some sources and for a survivor in others).
_KINDS = {
    "lower": f"(?:time |t |interval )?(?:lower|left|from|start|begin|min|lo|low|lb|l){_END}",
    "upper": f"(?:time |t |interval )?(?:upper|right|to|stop|end|max|hi|high|ub|u){_END}|time ?2",
    "status": "(?:failure |event |vital )?(?:status|state|indicator)|outcome|result|delta",
    "failed": "(?:is |has )?(?:failed|fail|failure|event|dead|death|died)",
    "failures": f"failures|deaths|events|{_HOW_MANY} (?:failed|failing|failures|deaths|events?)",
    "censored": "(?:is |right )?(?:censored|suspended|suspension|survived|alive)",
    "censoring": "(?:cens|censor|censoring|cnsr)(?: (?:status|indicator|flag|code|type))?",
    "count": f"counts?|n|freq|frequency|quantity|qty|{_HOW_MANY} (?:units|items)",
    "removed": (
        f"(?:{_HOW_MANY} )?(?:removed|removals?|withdrawn|withdrawals?|suspensions|survivors)"
        f"|{_HOW_MANY} (?:censored|suspended)|r|r ?i"
    ),
    "component": "component|subpopulation|(?:failure )?(?:cause|mode)|(?:cause|mode) of failure",
    "time": (
        f"(?:(?:failure|survival|event|breakdown|observed) )?(?:{_TIME}|{UNITS})"
        "(?: to (?:failure|event|breakdown|death))?"
    ),
}
_INCIDENTAL = (
    "(?:.* )?(?:id|index)(?: .*)?|i|no|nr|obs|row|rank|order|unnamed .*|(?:.* )?at risk"
    "|(?:unit|item|sample|specimen|serial|patient|subject|batch|lot|test|run)(?: no| nr| number)?"
    "|group|site|sex|gender|age|treatment|trt|arm|temp|temperature|voltage|stress|load|operator"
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


def mentions_time(heading: str) -> bool:
    return re.search(rf"\b(?:{_TIME}|{UNITS})\b", simplify(heading)) is not None


def mentions_count(heading: str) -> bool:
    return re.search(rf"\b(?:{_HOW_MANY}|{_COUNTED})\b", simplify(heading)) is not None


def mentions_entry(heading: str) -> bool:
    return re.search(r"\b(?:entry|entered|trunc\w*)\b", simplify(heading)) is not None


def mentions_risk_set(heading: str) -> bool:
    return re.search(r"\b(?:at|n) risk\b", simplify(heading)) is not None


def is_incidental(heading: str) -> bool:
    """Whether it names an identifier or a common covariate, which is safe to ignore."""
    return re.fullmatch(_INCIDENTAL, simplify(heading)) is not None


def is_named(heading: str, name: str) -> bool:
    """Whether a user who typed `name` could mean this heading."""
    return heading == name or simplify(heading) == simplify(name) != ""
