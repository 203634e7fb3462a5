"""Calling a user's function with what its signature asks for."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from burrsim.plugins.reach import Reach
from burrsim.plugins.seeding import seeded
from burrsim.settings import Section


@dataclass(frozen=True, eq=False)
class UserFunction:
    function: Callable[..., Any]
    options: Mapping[str, Any]
    wants: tuple[str, ...]

    @classmethod
    def read(
        cls, function: Callable[..., Any], section: Section, positional: int, *offered: str
    ) -> "UserFunction":
        """Parameters after the first `positional` are among those `offered`, or else options."""
        options: dict[str, Any] = {}
        wants = []
        for parameter in list(inspect.signature(function).parameters.values())[positional:]:
            name = parameter.name
            if parameter.kind is parameter.VAR_KEYWORD:
                options |= {key: section.get(key) for key in section.remaining()}
            elif name in offered:
                wants.append(name)
            elif section.has(name):
                options[name] = section.get(name)
            elif parameter.default is parameter.empty:
                section.refuse(name, "is missing, and the plugin gives it no default.")
        return cls(function, options, tuple(wants))

    def __call__(self, *arguments: Any, **offered: Callable[[], Any]) -> Any:
        """An offered argument is made only if the function wants it.

        An offered `rng` also seeds every other generator that the function can reach.
        """
        wanted = {name: offered[name]() for name in self.wants}
        stream = wanted.get("rng") or offered.get("rng", lambda: None)()
        with seeded(self._generators, stream) if stream else nullcontext():
            return self.function(*arguments, **wanted, **self.options)

    @cached_property
    def _generators(self) -> list[Any]:
        return Reach(self.function).generators
