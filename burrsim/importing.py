"""Importing a module quickly, in a process that is burrsim's own."""

import gc
from importlib import import_module
from types import ModuleType


def import_for_good(name: str) -> ModuleType:
    """Hides all that exists from the cycle collector, which would scan it again and again.

    It does so during the import, at exit, and after every task in one of joblib's workers.
    """
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()
