"""Names for families, schemes, estimators and the like. Only a registered name can be run.

A study's plugins shadow what a script or notebook has registered, and both shadow the built-ins.
"""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from burrsim.errors import InputError

T = TypeVar("T")


class Added(NamedTuple):
    entry: Any
    made_from: tuple[Any, ...]  # the user's own function or class, and its options


_Names: TypeAlias = dict[tuple[str, str], Added]  # by kind and name

_lasting: _Names = {}
_scoped: ContextVar[_Names | None] = ContextVar("scoped", default=None)


@contextmanager
def plugin_scope() -> Iterator[None]:
    """Names added inside this scope vanish with it, so one study's plugins never reach another."""
    token = _scoped.set({})
    try:
        with contained():
            yield
    finally:
        _scoped.reset(token)


@contextmanager
def contained() -> Iterator[None]:
    """Around a user's code, which must neither print among our results nor end the process."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except SystemExit as stop:
        raise InputError(
            f"Your code called sys.exit({'' if stop.code is None else repr(stop.code)}). Raise an "
            "exception, or have an estimator return None, in its place."
        ) from stop


def added_names() -> dict[str, Added]:
    """All of the user's names that are in force, as in "family lomax"."""
    return {" ".join(key): added for key, added in _in_force().items()}


def _in_force() -> _Names:
    return _lasting | (_scoped.get() or {})


class Registry(Generic[T]):
    def __init__(self, kind: str, built_in: Mapping[str, T]) -> None:
        self.kind = kind
        self.built_in = built_in

    def entries(self) -> dict[str, T]:
        own = {name: new.entry for (kind, name), new in _in_force().items() if kind == self.kind}
        return {**self.built_in, **own}

    def add(self, name: str, entry: T, *made_from: Any) -> None:
        """Outside a plugin scope the name lasts until it is added again.

        Results are computed afresh when what the entry was `made_from` changes.
        """
        names = _lasting if (scoped := _scoped.get()) is None else scoped
        names[self.kind, name] = Added(entry, made_from or (entry,))
