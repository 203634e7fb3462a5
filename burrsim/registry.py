"""Names for families, schemes, estimators and losses. Only a registered name can be run."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

from burrsim.errors import InputError

T = TypeVar("T")

# What the plugins of the study being read have added, by kind and name.
_added: ContextVar[dict[str, dict[str, Any]] | None] = ContextVar("added", default=None)


@contextmanager
def plugin_scope() -> Iterator[None]:
    """Names added inside this scope vanish with it, so one study's plugins never reach another."""
    token = _added.set({})
    try:
        yield
    finally:
        _added.reset(token)


def added_names() -> set[str]:
    """What the plugins in scope have added so far, as in "family lomax"."""
    return {f"{kind} {name}" for kind, names in (_added.get() or {}).items() for name in names}


class Registry(Generic[T]):
    def __init__(self, kind: str, built_in: Mapping[str, T]) -> None:
        self.kind = kind
        self.built_in = built_in

    def entries(self) -> dict[str, T]:
        return {**self.built_in, **(_added.get() or {}).get(self.kind, {})}

    def add(self, name: str, entry: T) -> None:
        """Outside a plugin scope nothing is added, so a plugin file can be imported as usual."""
        if name in self.entries():
            raise InputError(f"there is already a {self.kind} named '{name}'. Choose another name.")
        if (added := _added.get()) is not None:
            added.setdefault(self.kind, {})[name] = entry
