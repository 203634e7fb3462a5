"""What the reader asks where it will not guess. Every answer is tried before it is offered."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.data.options import ReadOptions
from burrsim.errors import InputError

Answer = Mapping[str, str]  # `data.*` settings
Reader = Callable[[ReadOptions], LifeData]

_USUAL_OFFERS = 16
_MOST_TRIALS = 100


class Question(InputError):
    """A doubt that settings can settle. The likeliest answer comes first."""

    def __init__(self, *problems: str, answers: Iterable[Answer]) -> None:
        super().__init__(*problems)
        self.answers = list({tuple(answer.items()): answer for answer in answers}.values())


def read_or_ask(read: Reader, options: ReadOptions) -> LifeData:
    try:
        return read(options)
    except Question as question:
        raise _Interview(read, options).conclude(question) from None


class _Interview:
    """Follows each answer through any further questions, so that one message settles them all."""

    def __init__(self, read: Reader, options: ReadOptions) -> None:
        self.read = read
        self.options = options
        self.trials = 0
        self.further: dict[str, None] = {}  # the questions met on the way
        self.obstacles: list[str] = []

    def conclude(self, question: Question) -> InputError:
        each = max(2, _USUAL_OFFERS // max(1, len(question.answers)))
        offers: dict[str, None] = {}
        remarks: list[str] = []
        for answer in question.answers:
            offers |= dict.fromkeys(islice(self._offers({}, answer), each))
            if not offers and not remarks and self.obstacles:
                how = " and ".join(f"'{value}' as {key}" for key, value in answer.items())
                remarks.append(f"With {how}, reading stops. {self.obstacles[0]}")
        lines = [question.problems[-1], *remarks, *(f"And then: {q}" for q in [*self.further][:2])]
        if offers:
            lines += ["Add the line that is true of the data:", *offers]
        return InputError(*question.problems[:-1], "\n".join(lines))

    def _offers(self, earlier: Answer, answer: Answer) -> Iterator[str]:
        settings = {**earlier, **answer}
        if "ignore" in answer and (ignored := earlier.get("ignore", self.options.ignore)):
            settings["ignore"] = f"{ignored},{answer['ignore']}"
        self.trials += 1
        if settings == earlier or self.trials > _MOST_TRIALS:
            return
        try:
            data = self.read(replace(self.options, **settings))
        except Question as question:
            for following in question.answers:
                for offer in self._offers(settings, following):
                    self.further[question.problems[0]] = None
                    yield offer
            self.obstacles.append(question.problems[0])
        except InputError as error:
            self.obstacles.append(error.problems[0])
        else:
            yield f"  {' '.join(map(_typed, settings, settings.values()))}  # {_outcome(data)}"


def _typed(key: str, value: str) -> str:
    """The setting as a shell takes it. Windows knows only double quotes."""
    setting = f"data.{key}={value}"
    if shlex.quote(setting) == setting or re.search(r'["$`\\!]', setting):
        return shlex.quote(setting)
    return f'"{setting}"'


def _outcome(data: LifeData) -> str:
    has_survivors = np.isinf(data.upper).any()
    return data.describe() + ("" if has_survivors else ": every unit counts as failed")
