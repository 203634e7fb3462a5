"""Shorthand for settings and samples."""

import numpy as np

from burrsim.data.lifedata import LifeData
from burrsim.inference.status import STATUS_NAMES
from burrsim.sampling.sample import Sample

BURR12 = {"family": "burr12"}


def gamma(shape, rate, **linked):
    return {"shape": shape, "rate": rate, **linked}


def linex(a):
    return {"name": "linex", "a": a}


def entropy(q):
    return {"name": "entropy", "q": q}


def bayes(prior, loss="squared", **more):
    return {"method": "bayes", "prior": prior, "loss": loss, **more}


def mode(prior, kind):
    return {"method": "posterior_mode", "prior": prior, "kind": kind}


def type2(r):
    return {"scheme": "type2", "r": r}


def observed(failures=(), survivors=(), intervals=(), components=None):
    """One sample. Survivors are (time, count), and intervals are (lower, upper, count)."""
    rows = [(x, x, 1) for x in failures] + [(x, np.inf, count) for x, count in survivors]
    lower, upper, count = np.array([*rows, *intervals], dtype=float).T
    labels = None if components is None else np.array([*components, *[-1] * len(survivors)])
    return Sample.from_data(LifeData(lower, upper, count.astype(int), labels))


def statuses(result):
    return [STATUS_NAMES[status] for status in result.status]
