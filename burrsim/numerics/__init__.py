"""Numerical building blocks. The last axis of every array runs over replicates."""
