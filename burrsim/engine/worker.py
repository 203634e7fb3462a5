"""What a worker is sent."""

import pickle
from dataclasses import dataclass
from typing import Any

import cloudpickle

from burrsim.engine.plan import Task
from burrsim.engine.simulate import simulate
from burrsim.errors import BurrsimError
from burrsim.store.parts import Part
from burrsim.store.store import Store, numerics


@dataclass(frozen=True)
class Order:
    """A task with all that it needs. Plugins travel in it by value."""

    task: Task
    keeps_rows: bool
    numerics: dict[str, Any]
    store: Store | None  # None if the worker may not see its file system

    def sealed(self) -> bytes:
        return cloudpickle.dumps(self)

    def carry_out(self) -> Part | None:
        if self.numerics != numerics():
            raise BurrsimError(
                "A worker's burrsim or NumPy would give other numbers than those of this process. "
                "Install the same versions everywhere."
            )
        part = simulate(self.task.work, self.keeps_rows)
        if self.store is None:
            return part
        self.store.add(part)
        return None


def open_and_carry_out(sealed: bytes) -> Part | None:
    order: Order = pickle.loads(sealed)
    return order.carry_out()
