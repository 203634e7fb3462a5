"""The exceptions that burrsim raises on purpose, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class BurrsimError(Exception):
    """Something went wrong, and the message says what to do about it.

    Examples
    --------
    >>> issubclass(burrsim.InputError, burrsim.BurrsimError)
    True
    """


class InputError(BurrsimError, ValueError):
    """Bad input. Holds every problem found, so that one attempt reveals them all.

    Attributes
    ----------
    problems : tuple of str

    Examples
    --------
    >>> try:
    ...     burrsim.distribution("weibull", shape=-1, scale=0)
    ... except burrsim.InputError as error:
    ...     len(error.problems)
    2
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return f"{len(self.problems)} problems:" + "".join(f"\n- {p}" for p in self.problems)


def suggest(name: object, accepted: Iterable[str]) -> str:
    """The end of an "unknown name" message: the nearest name, then all that are accepted."""
    by_lowercase = {option.lower(): option for option in accepted}
    nearest = get_close_matches(str(name).lower(), by_lowercase, n=1, cutoff=0.5)
    hint = f"Did you mean '{by_lowercase[nearest[0]]}'? " if nearest else ""
    return f"{hint}Accepted: {', '.join(by_lowercase.values()) or 'nothing'}."
