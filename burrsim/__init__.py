"""Fast, exact Monte Carlo studies of lifetime estimators.

The names in `__all__` are the whole public interface. Each is imported on first use, so that the
command line and the workers start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from burrsim.api import dry_run, fit, load, merge, run
    from burrsim.errors import BurrsimError, InputError
    from burrsim.fitting import FitResult
    from burrsim.models.distribution import Distribution, distribution
    from burrsim.papers.interface import reproduce
    from burrsim.plugins import (
        register_estimator,
        register_family,
        register_loss,
        register_scheme,
        register_target,
    )
    from burrsim.plugins.families import Family
    from burrsim.results import Results

__version__ = "0.1.0"
__all__ = [
    "BurrsimError",
    "Distribution",
    "Family",
    "FitResult",
    "InputError",
    "Results",
    "distribution",
    "dry_run",
    "fit",
    "load",
    "merge",
    "register_estimator",
    "register_family",
    "register_loss",
    "register_scheme",
    "register_target",
    "reproduce",
    "run",
]
_HOMES = {
    "api": ("dry_run", "fit", "load", "merge", "run"),
    "errors": ("BurrsimError", "InputError"),
    "plugins.families": ("Family",),
    "models.distribution": ("Distribution", "distribution"),
    "fitting": ("FitResult",),
    "papers.interface": ("reproduce",),
    "plugins": (
        "register_estimator",
        "register_family",
        "register_loss",
        "register_scheme",
        "register_target",
    ),
    "results": ("Results",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
