"""Families, estimators, losses and schemes from a user's own file."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from burrsim.errors import InputError
from burrsim.families import FAMILIES
from burrsim.inference.losses import LOSSES
from burrsim.inference.methods import METHODS
from burrsim.models.targets import TARGETS
from burrsim.plugins.estimators import UserEstimator
from burrsim.plugins.families import adapt_family
from burrsim.plugins.losses import UserLoss
from burrsim.plugins.schemes import UserScheme
from burrsim.plugins.targets import user_target
from burrsim.registry import Registry
from burrsim.sampling.scheme_reader import SCHEMES

F = TypeVar("F", bound=Callable[..., Any])


def register_family(name: str) -> Callable[[F], F]:
    """Name a subclass of `burrsim.Family`, for use as `model: {family: NAME}`."""
    return _registrar(FAMILIES, name, partial(adapt_family, name))


def register_estimator(name: str, *, batched: bool = False) -> Callable[[F], F]:
    """Name a function of one sample, or of a batch of them, for use as `method: NAME`."""
    return _registrar(METHODS, name, lambda f: partial(UserEstimator.read, f, batched), batched)


def register_loss(name: str) -> Callable[[F], F]:
    """Name a function of (estimate, truth), for use as `loss: NAME` or under `losses`."""
    return _registrar(LOSSES, name, lambda f: partial(UserLoss.read, name, f))


def register_target(name: str, *, positive: bool = False) -> Callable[[F], F]:
    """Name a function of the parameters, for use under `targets` or in a target's formula."""
    return _registrar(TARGETS, name, lambda f: partial(user_target, name, f, positive), positive)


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
