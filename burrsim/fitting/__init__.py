"""One real data set, fitted by the same code that a simulation runs on each replicate."""

from burrsim.fitting.fit import fit_data
from burrsim.fitting.result import FitResult

__all__ = ["FitResult", "fit_data"]
