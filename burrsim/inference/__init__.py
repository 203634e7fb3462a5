"""Estimation and testing, batched over replicates."""
