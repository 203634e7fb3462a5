"""Families, estimators, losses and schemes from a user's own file."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from burrsim.errors import InputError
from burrsim.families import FAMILIES
from burrsim.families.base import Family
from burrsim.inference.losses import LOSSES
from burrsim.inference.methods import METHODS
from burrsim.plugins.estimators import UserEstimator
from burrsim.plugins.losses import UserLoss
from burrsim.plugins.schemes import UserScheme
from burrsim.registry import Registry
from burrsim.sampling.designs import SCHEMES

F = TypeVar("F", bound=Callable[..., Any])


def register_family(name: str) -> Callable[[F], F]:
    """Name a subclass of `burrsim.Family`, for use as `model: {family: NAME}`."""

    def instance(family: Any) -> Family:
        if not (isinstance(family, type) and issubclass(family, Family)):
            raise InputError(f"the family '{name}' must be a subclass of burrsim.Family")
        parameters = getattr(family, "parameters", None)
        if not parameters or isinstance(parameters, str):
            raise InputError(f'the family \'{name}\' needs `parameters = ("shape", "scale")`')
        made = family()
        made.name, made.parameters = name, tuple(parameters)
        return made

    return _registrar(FAMILIES, name, instance)


def register_estimator(name: str, *, batched: bool = False) -> Callable[[F], F]:
    """Name a function of one sample, or of a batch of them, for use as `method: NAME`."""
    return _registrar(METHODS, name, lambda f: partial(UserEstimator.read, f, batched), batched)


def register_loss(name: str) -> Callable[[F], F]:
    """Name a function of (estimate, truth), for use as `loss: NAME` or under `losses`."""
    return _registrar(LOSSES, name, lambda f: partial(UserLoss.read, name, f))


def register_scheme(name: str) -> Callable[[F], F]:
    """Name a function from lifetimes to (times, failed), for use as `censoring: {scheme: NAME}`."""
    return _registrar(SCHEMES, name, lambda f: partial(UserScheme.read, f))


def _registrar(
    registry: Registry[Any], name: str, adapt: Callable[[Any], Any], *options: Any
) -> Callable[[F], F]:
    if not isinstance(name, str):
        kind = registry.kind
        raise InputError(f'give the {kind} a name, as in @burrsim.register_{kind}("mine")')

    def register(definition: F) -> F:
        registry.add(name, adapt(definition), definition, *options)
        return definition

    return register
