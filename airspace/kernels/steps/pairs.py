"""Finds exactly when two pieces are closer than the minima.

They are compared through the chord of their relative motion. Over a time h the real motion strays
from that chord by at most (relative acceleration) * h² / 8. A stretch is settled when that bound
decides it, and halved when it does not. So nothing is sampled, and nothing can slip between
samples. For steady straight flight the bound is 0 and the first step is the closed form.
"""

import math

from airspace.compiling import step
from airspace.kernels.steps.pieces import flown_nm, position, top_acceleration, top_speed
from airspace.kernels.tables import (
    ALTITUDE,
    CLIMB,
    CLOSES,
    CURVATURE,
    DIRECTION,
    END,
    FIRST,
    FULL,
    LEAST_NM,
    LEAST_S,
    OPENS,
    SCALE,
    SCALE_RATE,
    SECOND,
    START,
    Column,
    Table,
    X,
    Y,
)
from airspace.units import SAME_INSTANT_S

_EXACT_NM = 1e-9
# The cosine and sine of each piece's direction, which would be most of the work of each step.
_Ways = tuple[tuple[float, float], tuple[float, float]]


@step
def level_window(
    a: Column, b: Column, start: float, end: float, height: float
) -> tuple[float, float]:
    """The part of [start, end] in which both pieces are flown less than `height` apart."""
    start, end = max(max(start, a[START]), b[START]), min(min(end, a[END]), b[END])
    gap = a[ALTITUDE] + a[CLIMB] * (start - a[START]) - b[ALTITUDE] - b[CLIMB] * (start - b[START])
    rate = a[CLIMB] - b[CLIMB]
    if not rate:
        return start, end if abs(gap) < height else start
    crossing, half = -gap / rate, height / abs(rate)
    return start + max(0.0, crossing - half), min(end, start + crossing + half)


@step
def compare(
    a: Column,
    b: Column,
    pair: tuple[int, int],
    start: float,
    end: float,
    radius: float,
    found: Table,
    count: int,
) -> int:
    """Adds to the `count` rows of `found` each stretch in which two pieces are within `radius`.

    One that goes on from the last row is joined to it. Returns the new count, or FULL.
    """
    scale_drift = abs(a[SCALE_RATE]) + abs(b[SCALE_RATE])
    bend = top_acceleration(a) + top_acceleration(b)
    bend += 2 * (top_speed(a) + top_speed(b)) * scale_drift
    bend *= 1.1 / min(a[SCALE], b[SCALE])
    span = end - start
    time, stride = 0.0, span
    opened, closed = 0.0, 0.0
    ways = _way(a), _way(b)
    x, y = far_x, far_y = _offset(a, b, ways, start, time)
    while True:
        until = min(time + stride, span)
        inside_from, inside_to = until, until
        if time < span:
            far_x, far_y = _offset(a, b, ways, start, until)
            error = bend * (until - time) * (until - time) / 8
            if max(_norm(x, y), _norm(far_x, far_y)) + error < radius:
                inside_from = time
            elif _nearest_on_chord(x, y, far_x - x, far_y - y)[0] - error < radius:
                if error > _EXACT_NM:
                    stride = (until - time) / 2
                    continue
                low, high = _chord_inside(x, y, far_x - x, far_y - y, radius)
                inside_from = time + low * (until - time)
                inside_to = until - (1 - high) * (until - time)
        if closed > opened and (time >= span or inside_from > closed):
            if count == len(found):
                return FULL
            distance, when = _least(a, b, ways, start, opened, closed, bend)
            row = found[count]
            row[FIRST], row[SECOND] = pair
            row[OPENS], row[CLOSES] = start + opened, start + closed
            row[LEAST_NM], row[LEAST_S] = distance, start + when
            if not (count and _joined_to(found[count - 1], row)):
                count += 1
            opened = closed
        if time >= span:
            return count
        if inside_to > inside_from:
            opened, closed = opened if closed > opened else inside_from, inside_to
        time, stride, x, y = until, 2 * stride, far_x, far_y


@step
def _joined_to(earlier: Column, later: Column) -> bool:
    if earlier[FIRST] != later[FIRST] or earlier[SECOND] != later[SECOND]:
        return False
    if not earlier[OPENS] <= later[OPENS] <= earlier[CLOSES] + SAME_INSTANT_S:
        return False
    earlier[CLOSES] = max(earlier[CLOSES], later[CLOSES])
    if later[LEAST_NM] < earlier[LEAST_NM]:
        earlier[LEAST_NM], earlier[LEAST_S] = later[LEAST_NM], later[LEAST_S]
    return True


@step
def _least(
    a: Column, b: Column, ways: _Ways, origin: float, start: float, end: float, bend: float
) -> tuple[float, float]:
    """The least distance in [start, end] and its time, by branch and bound.

    The stretch in hand is part number `part` of `parts` equal ones, so no stack is needed.
    """
    best, best_time = math.inf, start
    part, parts = 0, 1
    while part < parts:
        width = (end - start) / parts
        low = start + part * width
        x, y = _offset(a, b, ways, origin, low)
        far_x, far_y = _offset(a, b, ways, origin, low + width)
        near, share = _nearest_on_chord(x, y, far_x - x, far_y - y)
        x, y = _offset(a, b, ways, origin, low + share * width)
        if _norm(x, y) < best:
            best, best_time = _norm(x, y), low + share * width
        error = bend * width * width / 8
        if error > _EXACT_NM and max(0.0, near - error) < best - 100 * _EXACT_NM:
            part, parts = 2 * part, 2 * parts
            continue
        while part & 1:
            part, parts = part >> 1, parts >> 1
        part += 1
    return best, best_time


@step
def _way(piece: Column) -> tuple[float, float]:
    return math.cos(piece[DIRECTION]), math.sin(piece[DIRECTION])


@step
def _position(piece: Column, way: tuple[float, float], elapsed: float) -> tuple[float, float]:
    if piece[CURVATURE]:
        return position(piece, elapsed)
    along = flown_nm(piece, elapsed)
    return piece[X] + along * way[0], piece[Y] + along * way[1]


@step
def _offset(a: Column, b: Column, ways: _Ways, origin: float, time: float) -> tuple[float, float]:
    """Where `a` is from `b`, in NM over the ground, at `origin + time`."""
    a_elapsed, b_elapsed = origin - a[START] + time, origin - b[START] + time
    ax, ay = _position(a, ways[0], a_elapsed)
    bx, by = _position(b, ways[1], b_elapsed)
    scale = (a[SCALE] + a[SCALE_RATE] * a_elapsed + b[SCALE] + b[SCALE_RATE] * b_elapsed) / 2
    return (ax - bx) / scale, (ay - by) / scale


@step
def _norm(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@step
def _nearest_on_chord(x: float, y: float, dx: float, dy: float) -> tuple[float, float]:
    """The chord's distance from the origin, and the share of the chord at which it is met."""
    length_squared = dx * dx + dy * dy
    share = min(1.0, max(0.0, -(x * dx + y * dy) / length_squared)) if length_squared else 0.0
    return _norm(x + share * dx, y + share * dy), share


@step
def _chord_inside(x: float, y: float, dx: float, dy: float, radius: float) -> tuple[float, float]:
    """The shares of the chord between which it is inside the circle."""
    length_squared = dx * dx + dy * dy
    if not length_squared:
        return 0.0, 1.0 if _norm(x, y) < radius else 0.0
    middle = -(x * dx + y * dy) / length_squared
    cross = x * dy - y * dx
    half = math.sqrt(max(0.0, radius * radius - cross * cross / length_squared) / length_squared)
    return max(0.0, middle - half), min(1.0, middle + half)
