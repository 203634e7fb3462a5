"""Families put together into models, and what is said of their parameters: priors and targets."""
