"""Fast, exact Monte Carlo studies of lifetime estimators."""

__version__ = "0.1.0"
