"""What a worker is sent, and what it sends back."""

import io
import pickle
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from burrsim.engine.plan import Task
from burrsim.engine.simulate import simulate
from burrsim.errors import BurrsimError, InputError
from burrsim.plugins.seeding import GLOBAL, global_generator
from burrsim.registry import contained
from burrsim.sampling.streams import digest, fingerprint
from burrsim.store.parts import PartFiles
from burrsim.store.records import Series
from burrsim.store.store import Store, versions


class Outcome(NamedTuple):
    cost: float
    part: PartFiles | None  # None if the worker has stored it
    versions: dict[str, str] | None  # of a worker that has not


@dataclass(frozen=True)
class Order:
    """A task with all that it needs. The user's code travels in it by value."""

    task: Task
    keeps_rows: bool
    signatures: Mapping[Series, str]
    modules: Collection[str]  # the user's own, which a worker may be unable to import
    store: Store | None  # None if the worker may not see its file system

    def sealed(self) -> bytes:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[n] for n in self.modules if n in sys.modules and n not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Packer(file := io.BytesIO(), self.modules).dump(self)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"Your code cannot be sent to the workers: {error}. Make that object inside the "
                "function that uses it, or run with n_jobs=1."
            ) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
        return file.getvalue()

    def carry_out(self) -> Outcome:
        with contained():
            part = simulate(self.task.work, self.keeps_rows).signed(self.signatures)
        if self.store is None:
            return Outcome(self.task.cost, part, versions())
        self.store.add(part)
        return Outcome(self.task.cost, None, None)


def open_and_carry_out(sealed: bytes, senders_build: str) -> Outcome:
    if senders_build != build():
        raise BurrsimError(
            "A worker's burrsim or NumPy is not that of this process, and could give other "
            "numbers. Install the same everywhere, and restart any Python that has the old one."
        )
    order: Order = pickle.loads(sealed)
    return order.carry_out()


@cache
def build() -> str:
    """A hash of burrsim's source and NumPy's streams. Two clones can share a version number."""
    files = Path(__file__).parents[1].rglob("[!.]*.py")
    return digest([fingerprint(), sorted(file.read_text("utf-8") for file in files)])


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends a module before its contents, so that those of a package may import each other."""

    def __init__(self, file: io.BytesIO, modules: Collection[str]) -> None:
        super().__init__(file)
        self._modules = modules
        self._global = {id(global_generator(name)): name for name in GLOBAL}

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self._global:  # a copy would draw other numbers than it does here
            return global_generator, (self._global[id(value)],)
        if not isinstance(value, ModuleType) or (
            sys.modules.get(value.__name__) is value and value.__name__ not in self._modules
        ):
            return super().reducer_override(value)
        unsent = ("__builtins__", "__loader__", "__path__", "__spec__")
        contents = {name: entry for name, entry in vars(value).items() if name not in unsent}
        return ModuleType, (value.__name__,), contents
