"""Which sector holds or sees an aircraft, and when a trajectory passes into another.

Sectors are numbers here, and NOBODY is the lack of one. Where slabs overlap, the first rules.
"""

import math

from airspace.compiling import kernel, step
from airspace.kernels.steps.pieces import altitude_at, extent, flown_nm, piece_at, position
from airspace.kernels.tables import (
    ACCELERATION,
    ALTITUDE,
    CLIMB,
    CURVATURE,
    DIRECTION,
    EAST,
    END,
    FULL,
    HIGH,
    LOW,
    NOBODY,
    NORTH,
    SOUTH,
    SPEED,
    START,
    WEST,
    Column,
    FlagTable,
    IndexTable,
    Regions,
    Table,
    X,
    Y,
)
from airspace.units import SAME_INSTANT_S

_OUTSIDE, _ON_BOUNDARY, _INSIDE = 0, 1, 2
# Sectors drawn apart leave slivers between them. The last owner keeps an aircraft across one.
_SLIVER_S = 10.0


@step
def _band(regions: Regions, region: int, y: float) -> int:
    box, bands = regions.boxes[region], regions.bands[region, 1]
    share = (y - box[SOUTH]) / (box[NORTH] - box[SOUTH])
    return int(regions.bands[region, 0] + int(min(max(share * bands, 0.0), bands - 1.0)))


@step
def _near(regions: Regions, x: float, y: float, size: float) -> tuple[int, int]:
    """The part of `near` with at least all that touch the square of this size to the north-east."""
    west, south, side, in_row = regions.grid
    cell = in_row * in_row
    if size < side / 2:
        column = int(min(max((x - west) / side, 0.0), in_row - 1.0))
        cell = column + in_row * int(min(max((y - south) / side, 0.0), in_row - 1.0))
    return regions.first_near[cell], regions.first_near[cell + 1]


@step
def _is_between(one: float, other: float, low: float, high: float) -> bool:
    """Whether an edge with these two ends, along one axis, reaches into a range."""
    return (max(one, other) >= low) & (min(one, other) <= high)


@step
def _side(regions: Regions, region: int, x: float, y: float) -> int:
    """Counts the edges that a ray towards the east meets."""
    band = _band(regions, region, y)
    inside, width = False, regions.width_nm
    for row in range(regions.first_edges[band], regions.first_edges[band + 1]):
        edge = regions.edges[row]
        if not _is_between(edge[1], edge[3], y - width, y + width):
            continue
        east, north = x - edge[0], y - edge[1]
        dx, dy = edge[2] - edge[0], edge[3] - edge[1]
        if _is_between(edge[0], edge[2], x - 2 * width, x + 2 * width):
            share = min(1.0, max(0.0, (east * dx + north * dy) / (dx * dx + dy * dy)))
            off_x, off_y = east - share * dx, north - share * dy
            if off_x * off_x + off_y * off_y <= width * width:
                return _ON_BOUNDARY
        if (edge[1] > y) != (edge[3] > y) and east < dx * north / dy:
            inside = not inside
    return _INSIDE if inside else _OUTSIDE


@step
def _box_holds(box: Column, x: float, y: float, low: float, high: float) -> bool:
    # With `and`, the processor's wrong guesses would take most of the time.
    over = (box[WEST] <= x) & (x <= box[EAST]) & (box[SOUTH] <= y) & (y <= box[NORTH])
    return bool(over & (high >= box[LOW]) & (low < box[HIGH]))


@step
def _owner(regions: Regions, x: float, y: float, altitude: float, so_far: int) -> int:
    """On a boundary the owner so far stays the owner, if it is one of those that meet there."""
    owner = NOBODY
    begin, stop = _near(regions, x, y, 0.0)
    for region in regions.near[begin:stop]:
        if _box_holds(regions.boxes[region], x, y, altitude, altitude):
            side, sector = _side(regions, region, x, y), int(regions.sectors[region])
            if side == _INSIDE:
                return sector
            if side == _ON_BOUNDARY and (owner == NOBODY or sector == so_far):
                owner = sector
    return owner


@kernel
def owner_at(regions: Regions, x: float, y: float, altitude: float, so_far: int) -> int:
    return _owner(regions, x, y, altitude, so_far)


@kernel
def mark_seen(
    rings: Regions,
    rows: Table,
    spans: IndexTable,
    now: float,
    later: float,
    ring_ft: float,
    seen: FlagTable,
) -> None:
    """Sets `seen[sector, aircraft]` for each aircraft in a sector's ring.

    One that is bound for the sector's levels by `later` is of interest before it gets near them.
    """
    for aircraft in range(len(spans)):
        own = rows[spans[aircraft, 0] : spans[aircraft, 1]]
        piece, last = own[piece_at(own, now)], own[piece_at(own, later)]
        time = min(max(now, piece[START]), piece[END])
        x, y = position(piece, time - piece[START])
        one = altitude_at(piece, time)
        other = altitude_at(last, min(max(later, last[START]), last[END]))
        low, high = min(one, other) - ring_ft, max(one, other) + ring_ft
        outline, side = -1, _OUTSIDE
        begin, stop = _near(rings, x, y, 0.0)
        for region in rings.near[begin:stop]:
            if _box_holds(rings.boxes[region], x, y, low, high):
                sector = rings.sectors[region]
                if seen[sector, aircraft]:
                    continue
                # Stacked slabs follow each other, and share their outline's bands.
                if rings.bands[region, 0] != outline:
                    outline, side = rings.bands[region, 0], _side(rings, region, x, y)
                seen[sector, aircraft] = side != _OUTSIDE


@step
def _insert(cuts: Column, count: int, time: float) -> int:
    """Keeps the cuts in order, and each once."""
    if count == FULL or count == len(cuts):
        return FULL
    place = count
    while place and cuts[place - 1] > time:
        place -= 1
    if place and cuts[place - 1] == time:
        return count
    for later in range(count, place, -1):
        cuts[later] = cuts[later - 1]
    cuts[place] = time
    return count + 1


@step
def _cut_at_edge(piece: Column, edge: Column, width: float, cuts: Column, count: int) -> int:
    """Adds the times at which a piece crosses an edge, or passes its corner within `width`."""
    # In the piece's own frame it is the curve κ(x² + y²) - 2y = 0.
    curvature, cosine, sine = (
        piece[CURVATURE],
        math.cos(piece[DIRECTION]),
        math.sin(piece[DIRECTION]),
    )
    east, north = edge[0] - piece[X], edge[1] - piece[Y]
    x, y = east * cosine + north * sine, north * cosine - east * sine
    east, north = edge[2] - piece[X], edge[3] - piece[Y]
    dx, dy = east * cosine + north * sine - x, north * cosine - east * sine - y
    square = curvature * (dx * dx + dy * dy)
    half_linear = curvature * (x * dx + y * dy) - dy
    constant = curvature * (x * x + y * y) - 2 * y
    discriminant = half_linear * half_linear - square * constant
    # Where there is no root, the shares come out as NaN or infinite.
    root = -half_linear - math.copysign(math.sqrt(discriminant), half_linear)
    length = flown_nm(piece, piece[END] - piece[START])
    for share in (constant / root, root / square, 0.0 if abs(constant) <= 2 * width else math.nan):
        if 0 <= share <= 1:
            along = x + share * dx
            if curvature:
                angle = math.atan2(abs(curvature) * along, 1 - curvature * (y + share * dy))
                along = (angle + 2 * math.pi if angle < 0 else angle) / abs(curvature)
            if 0 < along < length:
                speed = piece[SPEED]
                final_speed = math.sqrt(speed * speed + 2 * piece[ACCELERATION] * along)
                count = _insert(cuts, count, piece[START] + 2 * along / (speed + final_speed))
    return count


@step
def _cut(regions: Regions, piece: Column, cuts: Column) -> int:
    """The times at which a piece may change its owner, in order and with its end."""
    west, east, south, north = extent(piece, piece[START], piece[END])
    end_ft = altitude_at(piece, piece[END])
    low, high = min(piece[ALTITUDE], end_ft), max(piece[ALTITUDE], end_ft)
    width = regions.width_nm
    cuts[0], count = piece[END], 1
    begin, stop = _near(regions, west, south, max(east - west, north - south))
    outline = -1
    for region in regions.near[begin:stop]:
        box = regions.boxes[region]
        aside = (
            (box[WEST] > east) | (box[EAST] < west) | (box[SOUTH] > north) | (box[NORTH] < south)
        )
        if aside | (box[LOW] > high) | (box[HIGH] < low):
            continue
        for limit in (box[LOW], box[HIGH]):
            if low < limit < high:
                time = piece[START] + (limit - piece[ALTITUDE]) / piece[CLIMB]
                count = _insert(cuts, count, time)
        if regions.bands[region, 0] == outline:
            continue
        outline = regions.bands[region, 0]
        first = regions.first_edges[_band(regions, region, south)]
        for row in range(first, regions.first_edges[_band(regions, region, north) + 1]):
            edge = regions.edges[row]
            if _is_between(edge[0], edge[2], west - width, east + width) and _is_between(
                edge[1], edge[3], south - width, north + width
            ):
                count = _cut_at_edge(piece, edge, width, cuts, count)
    return count


@kernel
def find_visits(
    regions: Regions, rows: Table, since: float, owner: int, cuts: Column, found: Table
) -> int:
    """Rows of (time, sector) for each change of owner, after a first for the owner so far."""
    found[0, 0], found[0, 1] = -math.inf, owner
    count = 1
    start, exit_s = since, rows[len(rows) - 1, END]
    for row in range(piece_at(rows, since), len(rows)):
        cut_count = _cut(regions, rows[row], cuts)
        if cut_count == FULL:
            return FULL
        for cut in range(cut_count):
            end = cuts[cut]
            if end != exit_s and not start + SAME_INSTANT_S < end < exit_s - SAME_INSTANT_S:
                continue
            middle = (start + end) / 2
            piece = rows[piece_at(rows, middle)]
            x, y = position(piece, middle - piece[START])
            in_gap = count > 1 and found[count - 1, 1] == NOBODY
            sliver = in_gap and start - found[count - 1, 0] <= _SLIVER_S
            so_far = int(found[count - 2 if sliver else count - 1, 1])
            sector = _owner(regions, x, y, altitude_at(piece, middle), so_far)
            if sliver and sector != NOBODY:
                count -= 1
            if sector != found[count - 1, 1]:
                if count == len(found):
                    return FULL
                found[count, 0], found[count, 1] = start, sector
                count += 1
            start = end
    return count
