"""Decides which way round the globe an edge of over 180° of longitude goes.

A scenario's edges go the short way. RFC 7946 sends them the long way, but many files that cross
the antimeridian do not follow it. So an edge goes the long way only where that is plainly meant.
"""

from collections.abc import Iterator

import shapely

from airspace.units import Point

_STEP_DEG = 90
# An edge wider than this is a modest one across the antimeridian, for all that one can tell.
_WIDEST_PLAIN_DEG = 270
# Nobody encloses a pole with a ring that comes this near to the equator.
_POLAR_DEG = 50


def as_meant(ring: list[Point], *, hole: bool) -> tuple[list[Point], bool]:
    """A ring of (lat, lon), with points added to the edges that go the long way.

    Also whether an edge was left to go the short way though the RFC's reading would be sound.
    """
    spans = [end[1] - start[1] for start, end in zip(ring, [*ring[1:], ring[0]], strict=True)]
    long = [index for index, span in enumerate(spans) if abs(span) > 180]
    if not long or any(abs(lon) > 180 for _, lon in ring):
        return ring, False
    meant = [index for index in long if _spans_the_map(ring, index)]
    planar = shapely.Polygon([(lon, lat) for lat, lon in ring])
    sound = bool(planar.is_valid)
    if (
        sound
        and not meant
        and _is_plain(ring, [spans[index] for index in long], planar.exterior.is_ccw != hole)
    ):
        meant = long
    if sound and meant:
        meant = long
    return list(_with_steps(ring, set(meant))), sound and not meant


def _spans_the_map(ring: list[Point], index: int) -> bool:
    """Whether an edge runs from -180° to 180° or back, between two that run along those."""
    before, start, end, after = (ring[(index + step) % len(ring)] for step in (-1, 0, 1, 2))
    if abs(end[1] - start[1]) != 360:
        return False
    along = before[1] == start[1] and after[1] == end[1]
    return along and (before[0] - start[0]) * (after[0] - end[0]) > 0


def _is_plain(ring: list[Point], spans: list[float], winds_as_in_rfc: bool) -> bool:
    """For a ring that is valid when drawn on a flat map, with these long edges."""
    if len(spans) % 2:
        # The short way, it would go round a pole.
        return (
            min(abs(lat) for lat, _ in ring) < _POLAR_DEG or len({lat > 0 for lat, _ in ring}) > 1
        )
    cut_at_the_edge = any(abs(lon) == 180 for _, lon in ring)
    return max(map(abs, spans)) <= _WIDEST_PLAIN_DEG and (winds_as_in_rfc or cut_at_the_edge)


def _with_steps(ring: list[Point], edges: set[int]) -> Iterator[Point]:
    for index, (lat, lon) in enumerate(ring):
        yield lat, lon
        if index in edges:
            next_lat, next_lon = ring[(index + 1) % len(ring)]
            steps = int(abs(next_lon - lon) // _STEP_DEG) + 1
            for step in range(1, steps):
                yield lat + (next_lat - lat) * step / steps, lon + (next_lon - lon) * step / steps
