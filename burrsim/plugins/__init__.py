"""Families, estimators, losses, targets and schemes from a user's own code."""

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
    """Name a subclass of `burrsim.Family`, for use as `model: {family: NAME}`.

    Parameters
    ----------
    name : str
        It shadows a built-in family of that name.

    Returns
    -------
    callable
        A decorator, which gives the class back unchanged.

    Examples
    --------
    >>> @burrsim.register_family("my_lomax")
    ... class MyLomax(burrsim.Family):
    ...     parameters = ("a",)
    ...     survival = "(1 + x)^-a"
    >>> round(burrsim.distribution("my_lomax", a=3).mean(), 6)
    0.5
    """
    return _registrar(FAMILIES, name, partial(adapt_family, name))


def register_estimator(name: str, *, batched: bool = False) -> Callable[[F], F]:
    """Name a function of one sample, or of a batch of them, for use as `method: NAME`.

    The function returns a dict by parameter or target, or a bare answer if there is one unknown.
    An answer is a value, (value, se) or (value, se, lower, upper). It may ask for the arguments
    `known` and `rng`, and any further one is a key in the study.

    Parameters
    ----------
    name : str
    batched : bool
        Whether it takes many samples at once, along a first axis.

    Returns
    -------
    callable
        A decorator, which gives the function back unchanged.

    Examples
    --------
    >>> @burrsim.register_estimator("shrunk")
    ... def shrunk(sample, factor=0.9):
    ...     return factor * sample.mle()["rate"]
    >>> estimators = {"Half": {"method": "shrunk", "factor": 0.5}}
    >>> fitted = burrsim.fit([0.5, 1.5, 4.0], model="exponential", estimators=estimators)
    >>> fitted.estimates["estimate"].round(6).tolist()
    [0.25]
    """
    return _registrar(METHODS, name, lambda f: partial(UserEstimator.read, f, batched), batched)


def register_loss(name: str) -> Callable[[F], F]:
    """Name a function of (estimate, truth), for use as `loss: NAME` or under `losses`.

    It must broadcast over arrays. Any further argument is a key beside the loss's `name`.

    Parameters
    ----------
    name : str
        The summary's column is `risk_NAME`.

    Returns
    -------
    callable
        A decorator, which gives the function back unchanged.

    Examples
    --------
    >>> @burrsim.register_loss("relative")
    ... def relative(estimate, truth):
    ...     return (estimate / truth - 1) ** 2
    >>> study = {"model": {"family": "exponential", "rate": 2}, "n": 20, "losses": ["relative"]}
    >>> row = burrsim.run(study, replicates=200, out="relative").summary.iloc[0]
    >>> print(round(row["mse"] / row["risk_relative"], 6))
    4.0
    """
    return _registrar(LOSSES, name, lambda f: partial(UserLoss.read, name, f))


def register_target(name: str, *, positive: bool = False) -> Callable[[F], F]:
    """Name a function of the parameters, for use under `targets` or in a target's formula.

    It is given the parameters that it names, or with **keywords all of them. It is fastest if it
    broadcasts over arrays.

    Parameters
    ----------
    name : str
    positive : bool
        Whether it is always above 0, as `log_wald` intervals and some losses need.

    Returns
    -------
    callable
        A decorator, which gives the function back unchanged.

    Examples
    --------
    >>> @burrsim.register_target("half_life", positive=True)
    ... def half_life(rate):
    ...     return 0.693147 / rate
    >>> fitted = burrsim.fit([0.5, 1.5, 4.0], model="exponential", targets=["half_life"])
    >>> fitted.estimates["estimate"].round(3).tolist()
    [1.386]
    """
    return _registrar(TARGETS, name, lambda f: partial(user_target, name, f, positive), positive)


def register_scheme(name: str) -> Callable[[F], F]:
    """Name a function from lifetimes to (times, failed), for use as `censoring: {scheme: NAME}`.

    It gets sorted lifetimes of shape (replicates, n), and returns each unit's last time and whether
    it failed then. It may ask for `rng`, and any further argument is a key beside `scheme`.

    Parameters
    ----------
    name : str

    Returns
    -------
    callable
        A decorator, which gives the function back unchanged.

    Examples
    --------
    >>> @burrsim.register_scheme("first_half")
    ... def first_half(lifetimes):
    ...     end = lifetimes[:, [lifetimes.shape[1] // 2 - 1]]
    ...     return lifetimes.clip(max=end), lifetimes <= end
    >>> study = {"model": {"family": "exponential", "rate": 2}, "n": 20}
    >>> results = burrsim.run(study, censoring={"scheme": "first_half"}, replicates=9, out="half")
    >>> results.summary["mean_failures"].tolist()
    [10.0]
    """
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
