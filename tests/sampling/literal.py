"""Life tests run as a technician would: unit by unit, with no shortcuts."""

import math
from itertools import pairwise


def run_test(design, lives, rng):
    """Rows (lower, upper) for each unit: equal for a timed failure, upper infinite if withdrawn."""
    lives, name = sorted(lives), design["scheme"]
    if "left" in design:
        rows, left = run_test({"scheme": name, "r": design["r"]}, lives, rng), design["left"]
        return [(0, lives[left])] * left + rows[left:]
    if name == "random":
        limits = [rng.expovariate(design["rate"]) for _ in lives]
        return [(x, x) if x <= c else (c, math.inf) for x, c in zip(lives, limits, strict=True)]
    if "times" in design and name != "unified_hybrid":
        return _inspect(design, lives, rng)
    if "progressive" in name:
        return _withdraw_at_failures(design, lives, rng)
    stop = _stopping_time(design, lives)
    return [(x, x) if x <= stop else (stop, math.inf) for x in lives]


def _stopping_time(design, lives):
    if design["scheme"] == "unified_hybrid":
        return _unified_stop(design, lives)
    r = design.get("r", len(lives))
    if design.get("stop") == "midway":
        return (lives[r - 1] + lives[r]) / 2
    either = max if design["scheme"] == "hybrid2" else min
    return either(lives[r - 1], design.get("time", math.inf))


def _unified_stop(design, lives):
    """Case by case, as papers state it."""
    (k, r), (first, second) = design["failures"], design["times"]
    kth, rth = lives[k - 1] if k else 0, lives[r - 1]
    if kth > second:
        return kth
    return first if rth <= first else min(rth, second)


def _withdraw_at_failures(design, on_test, rng):
    m, rows = design.get("m") or len(design["removals"]), []
    is_adaptive = design["scheme"] == "adaptive_progressive"
    stop = design.get("end" if is_adaptive else "time", math.inf)
    for i in range(m):
        if on_test[0] > stop and i >= design.get("at_least", 0):
            break
        x = on_test.pop(0)
        stop = max(stop, x)
        if is_adaptive:
            count = len(on_test) if i == m - 1 else design["removals"][i] * (x <= design["time"])
        elif "removals" in design:
            count = design["removals"][i]
        else:
            spare = len(on_test) - (m - i - 1)
            count = spare if i == m - 1 else sum(rng.random() < design["p"] for _ in range(spare))
        rows += [(x, x), *_withdraw(on_test, count, x, rng)]
    return rows + _withdraw(on_test, len(on_test), stop, rng)


def _inspect(design, on_test, rng):
    times, rows = design["times"], []
    for i, (before, now) in enumerate(pairwise([0, *times])):
        while on_test and on_test[0] <= now:
            x = on_test.pop(0)
            rows.append(
                (x, x) if design["scheme"] == "partly_grouped" and i == 0 else (before, now)
            )
        if now == times[-1]:
            count = len(on_test)
        elif "shares" in design:
            count = int(design["shares"][i] * len(on_test))
        else:
            count = min(design["removals"][i], len(on_test)) if "removals" in design else 0
        rows += _withdraw(on_test, count, now, rng)
    return rows


def _withdraw(on_test, count, time, rng):
    for _ in range(count):
        on_test.pop(rng.randrange(len(on_test)))
    return [(time, math.inf)] * count
