"""Picks the pieces that are worth comparing: of a whole run, or of a picture's predictions.

Many trajectories stand in one table of rows, and `spans` has the first row of each and the row
after its last. Two aircraft need `height` between them, less the greater of their tolerances.
"""

import math

from airspace.compiling import kernel, step
from airspace.kernels.steps.pairs import compare, level_window
from airspace.kernels.steps.pieces import (
    altitude_at,
    copy_pieces,
    extent,
    piece_at,
    top_scale,
    top_speed,
)
from airspace.kernels.tables import (
    EAST,
    END,
    FULL,
    HIGH,
    LOW,
    NORTH,
    SINCE,
    SOUTH,
    START,
    UNTIL,
    WEST,
    Column,
    IndexTable,
    Indices,
    Table,
    X,
    Y,
)


@kernel
def copy_window(rows: Table, since: float, until: float, out: Table, count: int) -> int:
    return copy_pieces(rows, since, until, out, count)


@step
def _bound(rows: Table, since: float, until: float, box: Column) -> float:
    """Fills in the box of a trajectory between two times. Returns the greatest scale in it."""
    box[WEST] = box[SOUTH] = box[LOW] = math.inf
    box[EAST] = box[NORTH] = box[HIGH] = -math.inf
    box[SINCE], box[UNTIL] = max(since, rows[0, START]), min(until, rows[len(rows) - 1, END])
    scale = 1.0
    for row in range(piece_at(rows, since), len(rows)):
        piece = rows[row]
        start, end = max(since, piece[START]), min(until, piece[END])
        if start >= until:
            break
        if end > start:
            west, east, south, north = extent(piece, start, end)
            box[WEST], box[EAST] = min(box[WEST], west), max(box[EAST], east)
            box[SOUTH], box[NORTH] = min(box[SOUTH], south), max(box[NORTH], north)
            one, other = altitude_at(piece, start), altitude_at(piece, end)
            box[LOW], box[HIGH] = min(box[LOW], min(one, other)), max(box[HIGH], max(one, other))
            scale = max(scale, top_scale(piece))
    return scale


@kernel
def bound_all(rows: Table, spans: IndexTable, since: float, until: float, boxes: Table) -> float:
    """Fills in a box for each trajectory. Returns the map's greatest scale in any."""
    scale = 1.0
    for one in range(len(spans)):
        scale = max(scale, _bound(rows[spans[one, 0] : spans[one, 1]], since, until, boxes[one]))
    return scale


@step
def _may_meet(box: Column, other: Column, reach: float, height: float) -> bool:
    # With `or`, the processor's wrong guesses would take most of the time.
    apart = (other[LOW] - box[HIGH] >= height) | (box[LOW] - other[HIGH] >= height)
    apart |= (other[SOUTH] - box[NORTH] > reach) | (box[SOUTH] - other[NORTH] > reach)
    apart |= (other[WEST] - box[EAST] > reach) | (box[WEST] - other[EAST] > reach)
    return not (apart | (other[SINCE] >= box[UNTIL]) | (box[SINCE] >= other[UNTIL]))


@step
def walk(
    first: Table,
    second: Table,
    pair: tuple[int, int],
    since: float,
    until: float,
    radius: float,
    height: float,
    found: Table,
    count: int,
) -> int:
    """Compares two trajectories piece by piece, in order of time."""
    i, j = piece_at(first, since), piece_at(second, since)
    while i < len(first) and j < len(second) and count != FULL:
        a, b = first[i], second[j]
        if max(a[START], b[START]) >= until:
            break
        start, end = level_window(a, b, since, until, height)
        if end > start:
            reach = top_speed(a) * (end - a[START]) + top_speed(b) * (end - b[START])
            reach += radius * max(top_scale(a), top_scale(b))
            east, north = a[X] - b[X], a[Y] - b[Y]
            if east * east + north * north <= reach * reach:
                count = compare(a, b, pair, start, end, radius, found, count)
        if a[END] <= b[END]:
            i += 1
        else:
            j += 1
    return count


@kernel
def among(
    rows: Table,
    spans: IndexTable,
    tolerances: Column,
    boxes: Table,
    from_west: Indices,
    scale: float,
    radius: float,
    height: float,
    found: Table,
    count: int,
) -> int:
    """The encounters of all trajectories with each other, within their boxes."""
    reach = radius * scale
    for place in range(len(from_west)):
        one = from_west[place]
        box = boxes[one]
        for later in range(place + 1, len(from_west)):
            other = from_west[later]
            if not boxes[other, WEST] - box[EAST] <= reach:
                break
            if _may_meet(box, boxes[other], reach, height):
                i, j = min(one, other), max(one, other)
                count = walk(
                    rows[spans[i, 0] : spans[i, 1]],
                    rows[spans[j, 0] : spans[j, 1]],
                    (i, j),
                    max(box[SINCE], boxes[other, SINCE]),
                    min(box[UNTIL], boxes[other, UNTIL]),
                    radius,
                    height - max(tolerances[i], tolerances[j]),
                    found,
                    count,
                )
    return count


@kernel
def against(
    own: Table,
    own_index: int,
    own_tolerance: float,
    rows: Table,
    spans: IndexTable,
    tolerances: Column,
    boxes: Table,
    scale: float,
    since: float,
    until: float,
    radius: float,
    height: float,
    box: Column,
    found: Table,
    count: int,
) -> int:
    """The encounters of one trajectory with all others. `box` is room for its own."""
    reach = radius * max(scale, _bound(own, since, until, box))
    for other in range(len(spans)):
        if other != own_index and _may_meet(box, boxes[other], reach, height):
            count = walk(
                own,
                rows[spans[other, 0] : spans[other, 1]],
                (own_index, other),
                since,
                until,
                radius,
                height - max(own_tolerance, tolerances[other]),
                found,
                count,
            )
    return count


@kernel
def level_overlap(
    first: Table, second: Table, since: float, until: float, height: float
) -> tuple[float, float]:
    """The first and last time at which two trajectories are less than `height` apart."""
    earliest, latest = math.inf, -math.inf
    i, j = piece_at(first, since), piece_at(second, since)
    while i < len(first) and j < len(second):
        start, end = level_window(first[i], second[j], since, until, height)
        if end > start:
            earliest, latest = min(earliest, start), max(latest, end)
        if first[i, END] <= second[j, END]:
            i += 1
        else:
            j += 1
    return earliest, latest
