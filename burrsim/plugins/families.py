"""A user's class as a family."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from burrsim.errors import InputError
from burrsim.families.base import LogFamily
from burrsim.families.domains import POSITIVE, REAL, read_bounds, read_interval
from burrsim.families.from_formula import SURVIVAL_FROM, defined
from burrsim.families.from_functions import from_functions
from burrsim.frozen import Frozen
from burrsim.numerics.arrays import Array
from burrsim.numerics.special import log_complement
from burrsim.settings import Section

_FUNCTIONS = ("logsf", "logcdf", "logpdf", "quantile")


class Family:
    """The base of a family of your own: name its `parameters`, and give one formula.

    That is a method `logsf` or `logcdf` of `x` and the parameters by name, which must broadcast
    over NumPy arrays. Methods `logpdf` and `quantile` (of a share `p`) are optional, and make it
    faster and more exact. Faster still is the text of a formula, as `survival`, `cdf` or
    `cumulative_hazard`, from which exact derivatives are derived.

    Attributes
    ----------
    parameters : tuple of str
        Their names. They are positive unless `bounds` says otherwise.
    bounds : dict
        By parameter, ``[low, high]`` or ``"real"``.
    real_parameters : tuple of str
        Those that may be zero or negative, as with a bound of ``"real"``.
    defaults : dict
        Parameters that are held at these values unless a study says otherwise.
    support : (float, float)
        The range of the lifetimes.

    Methods
    -------
    logsf(x, *args, **kwargs), logcdf(x, *args, **kwargs)
        At the times `x`, given the parameters. Each is by default derived from the other.

    Examples
    --------
    >>> import burrsim
    >>> @burrsim.register_family("my_rayleigh")
    ... class MyRayleigh(burrsim.Family):
    ...     parameters = ("lam",)
    ...     def logsf(self, x, lam):
    ...         return -lam * x**2
    >>> round(float(burrsim.distribution("my_rayleigh", lam=2).hazard(1.5)), 6)
    6.0
    """

    name: str
    parameters: tuple[str, ...]
    bounds: Mapping[str, Any] = MappingProxyType({})
    real_parameters: tuple[str, ...] = ()
    defaults: Mapping[str, float] = MappingProxyType({})
    support: Sequence[float] = (0.0, math.inf)

    def logsf(self, x: Array, *args: Any, **kwargs: Any) -> Array:
        """The logarithm of the survival function, by default from `logcdf`."""
        return log_complement(self.logcdf(x, *args, **kwargs))

    def logcdf(self, x: Array, *args: Any, **kwargs: Any) -> Array:
        """The logarithm of the cdf, by default from `logsf`."""
        return log_complement(self.logsf(x, *args, **kwargs))


def adapt_family(name: str, kind: Any) -> LogFamily:
    if not (isinstance(kind, type) and issubclass(kind, Family)):
        raise InputError(f"the family '{name}' must be a subclass of burrsim.Family")
    parameters = getattr(kind, "parameters", None)
    if not parameters or isinstance(parameters, str):
        raise InputError(f'the family \'{name}\' needs `parameters = ("shape", "scale")`')
    made = kind()
    made.name, made.parameters = name, tuple(parameters)
    # A class may use these names for methods of its own.
    given = {key: v for key in ("bounds", "support") if not callable(v := getattr(made, key))}
    section = Section(given, f"the family '{name}'")
    bounds = dict.fromkeys(made.real_parameters, REAL) | read_bounds(section)
    support = read_interval(section, "support", 0) if "support" in given else (0.0, math.inf)
    for stray in bounds.keys() - set(parameters):
        section.refuse("bounds", f"'{stray}' is not one of its parameters.")
    section.raise_problems()
    fields: dict[str, Any] = {
        "support": support,
        "defaults": Frozen((k, float(v)) for k, v in made.defaults.items()),
    }
    written = (k for k in _FUNCTIONS if getattr(kind, k, None) is not getattr(Family, k, None))
    functions = {key: getattr(made, key) for key in written}
    if functions.keys() & {"logsf", "logcdf"}:
        return from_functions(
            name, {p: bounds.get(p, POSITIVE) for p in parameters}, functions, **fields
        )
    texts: dict[str, Any] = {
        key: text for key in SURVIVAL_FROM if isinstance(text := getattr(made, key, None), str)
    }
    if len(texts) != 1:
        raise InputError(
            f"the family '{name}' needs a method `logsf` or `logcdf`, or the text of one formula, "
            'as in survival = "exp(-lam*x^2)"'
        )
    return defined(name, " ".join(parameters), bounds=bounds, **fields, **texts)
