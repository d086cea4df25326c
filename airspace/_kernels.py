"""The compiled inner loops of the separation search.

Two pieces are compared through the chord of their relative motion. Over a time h the real motion
strays from that chord by at most (relative acceleration) * h² / 8. A stretch is settled when that
bound decides it, and halved when it does not. So nothing is sampled, and nothing can slip between
samples. For steady straight flight the bound is 0 and the first step is the closed form.
"""

import math

import numpy as np

from airspace.compiling import compiled
from airspace.trajectory import (
    ACCELERATION,
    ALTITUDE,
    CLIMB,
    CURVATURE,
    DIRECTION,
    END,
    SCALE,
    SCALE_RATE,
    SPEED,
    START,
    X,
    Y,
)
from airspace.units import Floats, Ints

# (first, second, start, end, least distance, its time)
Found = list[tuple[int, int, float, float, float, float]]

_EXACT_NM = 1e-9
_SLOT_S = 300.0
SLOT, WEST, EAST, SOUTH, NORTH, FROM, TO = range(7)


@compiled
def _position(piece: Floats, elapsed: float) -> tuple[float, float]:
    along = (piece[SPEED] + piece[ACCELERATION] * elapsed / 2) * elapsed
    half_turn = piece[CURVATURE] * along / 2
    chord = along * math.sin(half_turn) / half_turn if half_turn else along
    direction = piece[DIRECTION] + half_turn
    return piece[X] + chord * math.cos(direction), piece[Y] + chord * math.sin(direction)


@compiled
def _top_speed(piece: Floats) -> float:
    return float(piece[SPEED] + max(0.0, piece[ACCELERATION]) * (piece[END] - piece[START]))


@compiled
def _top_acceleration(piece: Floats) -> float:
    return float(abs(piece[ACCELERATION]) + _top_speed(piece) ** 2 * abs(piece[CURVATURE]))


@compiled
def _offset(a: Floats, b: Floats, origin: float, time: float) -> tuple[float, float]:
    """Where `a` is from `b`, in NM over the ground, at `origin + time`."""
    a_elapsed, b_elapsed = origin - a[START] + time, origin - b[START] + time
    ax, ay = _position(a, a_elapsed)
    bx, by = _position(b, b_elapsed)
    scale = (a[SCALE] + a[SCALE_RATE] * a_elapsed + b[SCALE] + b[SCALE_RATE] * b_elapsed) / 2
    return (ax - bx) / scale, (ay - by) / scale


@compiled
def _nearest_on_chord(x: float, y: float, dx: float, dy: float) -> tuple[float, float]:
    """The chord's distance from the origin, and the share of the chord at which it is met."""
    length_squared = dx * dx + dy * dy
    share = min(1.0, max(0.0, -(x * dx + y * dy) / length_squared)) if length_squared else 0.0
    return math.hypot(x + share * dx, y + share * dy), share


@compiled
def _chord_inside(x: float, y: float, dx: float, dy: float, radius: float) -> tuple[float, float]:
    """The shares of the chord between which it is inside the circle."""
    length_squared = dx * dx + dy * dy
    if not length_squared:
        return 0.0, 1.0 if math.hypot(x, y) < radius else 0.0
    middle = -(x * dx + y * dy) / length_squared
    miss_squared = (x * dy - y * dx) ** 2 / length_squared
    half = math.sqrt(max(0.0, radius * radius - miss_squared) / length_squared)
    return max(0.0, middle - half), min(1.0, middle + half)


@compiled
def _level_window(
    a: Floats, b: Floats, start: float, end: float, height: float
) -> tuple[float, float]:
    """The part of [start, end] in which both pieces are flown less than `height` apart."""
    start, end = max(start, a[START], b[START]), min(end, a[END], b[END])
    gap = a[ALTITUDE] + a[CLIMB] * (start - a[START]) - b[ALTITUDE] - b[CLIMB] * (start - b[START])
    rate = a[CLIMB] - b[CLIMB]
    if not rate:
        return start, end if abs(gap) < height else start
    crossing, half = -gap / rate, height / abs(rate)
    return start + max(0.0, crossing - half), min(end, start + crossing + half)


@compiled
def _least(
    a: Floats, b: Floats, origin: float, start: float, end: float, bend: float
) -> tuple[float, float]:
    """The least distance in [start, end] and its time, by branch and bound."""
    best, best_time = math.inf, start
    stretches = [(start, end)]
    while stretches:
        low, high = stretches.pop()
        x, y = _offset(a, b, origin, low)
        far_x, far_y = _offset(a, b, origin, high)
        near, share = _nearest_on_chord(x, y, far_x - x, far_y - y)
        time = low + share * (high - low)
        x, y = _offset(a, b, origin, time)
        if math.hypot(x, y) < best:
            best, best_time = math.hypot(x, y), time
        error = bend * (high - low) ** 2 / 8
        if error > _EXACT_NM and max(0.0, near - error) < best - 100 * _EXACT_NM:
            stretches.append(((low + high) / 2, high))
            stretches.append((low, (low + high) / 2))
    return best, best_time


@compiled
def _compare(
    a: Floats,
    b: Floats,
    first: int,
    second: int,
    start: float,
    end: float,
    radius: float,
    found: Found,
) -> None:
    """Adds each stretch of [start, end] in which two pieces are closer than `radius`."""
    scale_drift = abs(a[SCALE_RATE]) + abs(b[SCALE_RATE])
    bend = _top_acceleration(a) + _top_acceleration(b)
    bend += 2 * (_top_speed(a) + _top_speed(b)) * scale_drift
    bend *= 1.1 / min(a[SCALE], b[SCALE])
    span = end - start
    time, step = 0.0, span
    opened, closed = 0.0, 0.0
    while True:
        until = min(time + step, span)
        inside_from, inside_to = until, until
        if time < span:
            x, y = _offset(a, b, start, time)
            far_x, far_y = _offset(a, b, start, until)
            error = bend * (until - time) ** 2 / 8
            if max(math.hypot(x, y), math.hypot(far_x, far_y)) + error < radius:
                inside_from = time
            elif _nearest_on_chord(x, y, far_x - x, far_y - y)[0] - error < radius:
                if error > _EXACT_NM:
                    step = (until - time) / 2
                    continue
                low, high = _chord_inside(x, y, far_x - x, far_y - y, radius)
                inside_from = time + low * (until - time)
                inside_to = until - (1 - high) * (until - time)
        if closed > opened and (time >= span or inside_from > closed):
            distance, when = _least(a, b, start, opened, closed, bend)
            found.append((first, second, start + opened, start + closed, distance, start + when))
            opened = closed
        if time >= span:
            return
        if inside_to > inside_from:
            opened, closed = opened if closed > opened else inside_from, inside_to
        time, step = until, 2 * step


@compiled
def _boxes(rows: Floats, start: float, end: float, radius: float) -> tuple[Floats, Ints]:
    """Cuts pieces into time slots. Gives each cut's bounds, grown by half `radius`, and its row."""
    count = 0
    for piece in rows:
        low, high = max(start, piece[START]), min(end, piece[END])
        if high > low:
            count += math.ceil(high / _SLOT_S) - math.floor(low / _SLOT_S)
    bounds, row_of = np.empty((count, 7)), np.empty(count, dtype=np.intp)
    count = 0
    for row in range(len(rows)):
        piece = rows[row]
        low, high = max(start, piece[START]), min(end, piece[END])
        if high <= low:
            continue
        scale = piece[SCALE] + max(0.0, piece[SCALE_RATE]) * (piece[END] - piece[START])
        for slot in range(math.floor(low / _SLOT_S), math.ceil(high / _SLOT_S)):
            since, until = max(low, slot * _SLOT_S), min(high, (slot + 1) * _SLOT_S)
            x, y = _position(piece, since - piece[START])
            far_x, far_y = _position(piece, until - piece[START])
            pad = radius * scale / 2 + _top_acceleration(piece) * (until - since) ** 2 / 8
            box = bounds[count]
            box[SLOT], box[FROM], box[TO] = slot, since, until
            box[WEST], box[EAST] = min(x, far_x) - pad, max(x, far_x) + pad
            box[SOUTH], box[NORTH] = min(y, far_y) - pad, max(y, far_y) + pad
            row_of[count] = row
            count += 1
    return bounds, row_of


@compiled
def sweep(
    rows: Floats, index: Ints, heights: Floats, since: float, until: float, radius: float
) -> Found:
    """Compares all cuts whose boxes meet, by slot and then from west to east."""
    bounds, row_of = _boxes(rows, since, until, radius)
    order = np.argsort(bounds[:, WEST], kind="mergesort")
    order = order[np.argsort(bounds[order, SLOT], kind="mergesort")]
    bounds, row_of = bounds[order], row_of[order]
    found = [(0, 0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    for cut in range(len(bounds)):
        box, first = bounds[cut], index[row_of[cut]]
        for later in range(cut + 1, len(bounds)):
            if bounds[later, SLOT] != box[SLOT] or bounds[later, WEST] > box[EAST]:
                break
            if bounds[later, SOUTH] > box[NORTH] or bounds[later, NORTH] < box[SOUTH]:
                continue
            second = index[row_of[later]]
            if first != second:
                a, b = rows[row_of[cut]], rows[row_of[later]]
                height = min(heights[first], heights[second])
                start, end = _level_window(a, b, box[FROM], box[TO], height)
                if end > start:
                    _compare(
                        a, b, min(first, second), max(first, second), start, end, radius, found
                    )
    return found


@compiled
def discs(rows: Floats, since: float, until: float) -> Floats:
    """For each piece: a disc (x, y, radius) that holds it between two times, and its top scale."""
    found = np.empty((len(rows), 4))
    for row in range(len(rows)):
        piece = rows[row]
        low, high = max(since, piece[START]), min(until, piece[END])
        found[row, 0], found[row, 1] = _position(piece, (low + high) / 2 - piece[START])
        found[row, 2] = _top_speed(piece) * (high - low) / 2 if high > low else -math.inf
        found[row, 3] = piece[SCALE] + max(0.0, piece[SCALE_RATE]) * (piece[END] - piece[START])
    return found


@compiled
def probe(
    own: Floats,
    own_index: int,
    own_height: float,
    rows: Floats,
    index: Ints,
    heights: Floats,
    around: Floats,
    since: float,
    until: float,
    radius: float,
) -> Found:
    """Compares the pieces of one trajectory with those of all others, whose discs are `around`."""
    found = [(0, 0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    own_discs = discs(own, since, until)
    for piece in range(len(own)):
        a = own[piece]
        x, y, extent, scale = own_discs[piece]
        for row in range(len(rows) if extent >= 0 else 0):
            reach = extent + around[row, 2] + radius * max(scale, around[row, 3])
            if abs(around[row, 0] - x) > reach or abs(around[row, 1] - y) > reach:
                continue
            if index[row] != own_index and rows[row, START] < a[END] and rows[row, END] > a[START]:
                height = min(own_height, heights[index[row]])
                start, end = _level_window(a, rows[row], since, until, height)
                if end > start:
                    _compare(a, rows[row], own_index, index[row], start, end, radius, found)
    return found


@compiled
def level_overlap(
    first: Floats, second: Floats, since: float, until: float, height: float
) -> tuple[float, float]:
    """The first and last time at which two trajectories are less than `height` apart."""
    earliest, latest = math.inf, -math.inf
    for a in first:
        for b in second:
            start, end = _level_window(a, b, since, until, height)
            if end > start:
                earliest, latest = min(earliest, start), max(latest, end)
    return earliest, latest
