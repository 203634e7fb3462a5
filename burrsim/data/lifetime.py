"""Which column holds the lifetimes, where the options do not say."""

from burrsim.data import names
from burrsim.data.numbers import BINARY, ZERO, has_numbers
from burrsim.data.options import ReadOptions
from burrsim.data.questions import Answer, Question
from burrsim.data.table import Column, Roles, Table, showing

_MOST_LEVELS = 10


def find_lifetime(table: Table, spare: list[Column], roles: Roles, options: ReadOptions) -> Column:
    """The one column that could be the lifetime. Raises if there are more, or none."""
    candidates = _candidates(spare, roles, heed_rest=options.ignore != "rest")
    named = [column for column in candidates if names.mentions_time(column.name)]
    candidates = [
        column
        for column in candidates
        if names.is_firm_time(column.name) or not any(is_setting(column, other) for other in named)
    ]
    if len(candidates) == 1:
        return candidates[0]
    shown = candidates or [column for column in table.columns if has_numbers(column)]
    answers: list[Answer] = [{"time": column.key} for column in shown]
    if len(candidates) > 1 and not named:
        answers.append({"lower": candidates[0].key, "upper": candidates[1].key})
    if len(candidates) == len(table.columns):
        answers.append({"time": "all"})
    question = f"Which column holds the times? {showing(shown or table.columns)}"
    raise Question(question, answers=answers)


def _candidates(spare: list[Column], roles: Roles, *, heed_rest: bool) -> list[Column]:
    """The columns with the best kind of heading, and any rival that it does not rule out."""
    numeric = [column for column in spare if has_numbers(column)]
    exact = [column for column in spare if names.kind_of(column.name) == "time"]
    if firm := [column for column in exact if names.is_firm_time(column.name)]:
        strengths = [column for column in exact if names.is_strength(column.name)]
        return [column for column in firm + strengths if column in numeric] or firm

    unnamed = [c for c in numeric if not names.kind_of(c.name) and not c.holds_only(BINARY)]
    if not (named := [column for column in numeric if names.mentions_time(column.name)]):
        plain = [c for c in unnamed if not names.is_incidental(c.name) or names.is_age(c.name)]
        if plain:
            return plain
        named = unnamed
    if not heed_rest:
        return [column for column in exact if column in numeric] or named
    if any(names.is_firm_time(column.name) for column in named):
        return named
    rivals = [
        column
        for column in unnamed
        if not names.is_incidental(column.name) and not column.matches(f"-.+|{ZERO}").any()
    ]
    # In a fatigue test, N is the life at each level of stress.
    count = roles.get("count")
    if count and count.name == "N" and any(is_setting(column, count) for column in named):
        rivals.append(count)
    return list(dict.fromkeys(named + rivals))


def is_setting(column: Column, response: Column) -> bool:
    """Whether it was set at a few levels, as a stress is, while the response varied."""
    levels, values = len(column.levels[0]), len(response.levels[0])
    return levels <= min(_MOST_LEVELS, values / 2)
