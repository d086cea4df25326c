"""Velocity tuning the slow way, with none of the controller's geometry or searches."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

from tests.builders import flight

LOW_KT, HIGH_KT = 120, 250


def body(callsign, *route, low=LOW_KT, high=HIGH_KT, **more):
    more.setdefault("speed", high)
    return flight(callsign, *route, min_speed_kt=low, max_speed_kt=high, **more)


def random_bodies(rng, count):
    """Straight paths. Some are parallel or opposed to the one before, in line or beside it."""
    paths = []
    while len(paths) < count:
        start, end = rng.uniform(-30, 30, (2, 2)) @ [1, 1j]
        if paths and rng.random() < 0.4:
            origin, course = paths[-1][0], np.diff(paths[-1])[0]
            along = rng.uniform(-0.8, 1.8, 2) + 1j * rng.choice([0, 3, 4.9]) / abs(course)
            start, end = origin + course * along
        if abs(end - start) > 5 and all(abs(start - other) > 5 for other, _ in paths):
            paths.append((start, end))
    return [
        body(f"B{k}", *((at.real, at.imag) for at in path), high=rng.choice([220.0, 250.0]))
        for k, path in enumerate(paths)
    ]


def least_distance_nm(one, other, one_kt, other_kt):
    """For straight paths, while both fly. The speeds may be arrays."""
    (a, a_end), (b, b_end) = (np.array(each["route"]) @ [1, 1j] for each in (one, other))
    a_h, b_h = abs(a_end - a) / one_kt, abs(b_end - b) / other_kt
    a_0, b_0 = one["entry_time_s"] / 3600, other["entry_time_s"] / 3600
    closing = (a_end - a) / a_h - (b_end - b) / b_h + 1e-30
    offset = a - (a_end - a) / a_h * a_0 - b + (b_end - b) / b_h * b_0
    since, until = max(a_0, b_0), np.minimum(a_0 + a_h, b_0 + b_h)
    nearest = np.clip((-offset / closing).real, since, until)
    return np.where(until > since, np.abs(offset + nearest * closing), np.inf)


def safe_ratios(one, other):
    """The ranges of v_one / v_other that keep 5 NM, by scanning ever more finely."""
    ratios = np.geomspace(0.4, 2.5, 2000)
    safe = least_distance_nm(one, other, ratios, 1.0) >= 5
    edges = [ratios[0]] * int(safe[0])
    for at in np.flatnonzero(np.diff(safe)):
        fine = ratios[at : at + 2]
        for _ in range(3):
            fine = np.linspace(*fine, 1000)
            fine = fine[np.diff(least_distance_nm(one, other, fine, 1.0) >= 5).argmax() :][:2]
        edges.append(fine[0])
    return np.reshape(edges + [ratios[-1]] * int(safe[-1]), (-1, 2))


def greatest_sum_kt(flights):
    """One linear program for each combination of wedges. None if there is no solution."""
    pairs = list(combinations(range(len(flights)), 2))
    bounds = [(one["min_speed_kt"], one["max_speed_kt"]) for one in flights]
    unit, sums = np.eye(len(flights)), []
    for wedges in product(*(safe_ratios(flights[i], flights[j]) for i, j in pairs)):
        rows = [
            row
            for (i, j), (low, high) in zip(pairs, wedges, strict=True)
            for row in (low * unit[j] - unit[i], unit[i] - high * unit[j])
        ]
        result = linprog(-unit.sum(axis=0), rows, np.zeros(len(rows)), bounds=bounds)
        sums += [-result.fun] if result.success else []
    return max(sums, default=None)


def greatest_sum_on_grid_kt(flights, points=60):
    """A lower bound for straight flights that enter at any times."""
    ranges = [np.linspace(one["min_speed_kt"], one["max_speed_kt"], points) for one in flights]
    speeds = np.meshgrid(*ranges, sparse=True)
    safe = np.ones([points] * len(flights), dtype=bool)
    for i, j in combinations(range(len(flights)), 2):
        safe &= least_distance_nm(flights[i], flights[j], speeds[i], speeds[j]) >= 5
    return sum(speeds)[safe].max() if safe.any() else None
