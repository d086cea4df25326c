"""Finds the waypoints, altitudes and speeds that make BlueSky follow a trajectory."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from airspace import paths
from airspace.intent.plans import Performance
from airspace.paths import Segment
from airspace.surface import Surface
from airspace.trajectory import Piece, Trajectory, smoothed
from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR, Point, wrap
from airspace.wind import Wind
from scenarios.io.bluesky import air

_BLUESKY_TURNS = Performance(25.0, 0, 0, 0)
_OFF_TRACK_NM = 0.02
_WIDEST_CORNER = math.radians(60)
# BlueSky accelerates at its own rate and holds CAS, so changes are ordered in steps.
_STEP_KT = 5.0
_STEP_FT = 1000.0
# Below this BlueSky takes a speed for a Mach number.
_SLOWEST_KT = 4.0
_REPORT_INTERVAL_S = 60.0


class Climb(NamedTuple):
    time_s: float
    altitude_ft: float
    rate_fpm: float
    """Infinite for an instant change."""


def track_points(trajectory: Trajectory, surface: Surface) -> list[Point]:
    """Waypoints whose fly-by turns give the ground track, after its first point."""
    pieces = _pieces(trajectory)
    points = [pieces[0].segment.start.point]
    for curvature, alike in groupby(pieces, key=lambda piece: piece.curvature):
        run = list(alike)
        if curvature:
            arc = run[0].segment._replace(length_nm=sum(one.segment.length_nm for one in run))
            points += [*_corners(arc, run[0].airspeed_kt), run[-1].segment.end.point]
        else:
            points += [piece.segment.end.point for piece in run]
    return _simplified(points, surface)[1:]


def thinned(recording: Trajectory, surface: Surface) -> Trajectory:
    """A recording at about one report a minute, each on a whole flight level."""
    return smoothed(recording, surface, _REPORT_INTERVAL_S, FEET_PER_LEVEL)


def climbs(trajectory: Trajectory) -> Iterator[Climb]:
    altitude_ft = trajectory.state_at(trajectory.start_s).altitude_ft
    for sign, alike in groupby(_pieces(trajectory), key=lambda piece: np.sign(piece.climb)):
        run, rate = list(alike), 0.0
        # A climb that is cut short ends between levels, and is ordered to the next one.
        level = sign * math.ceil(sign * _final_ft(run[-1]) / FEET_PER_LEVEL - 1e-6)
        for piece in run:
            if abs(piece.altitude_ft - altitude_ft) > 1:
                rate = 0.0
                yield Climb(piece.start_s, piece.altitude_ft, math.inf)
            if piece.climb != rate:
                yield Climb(piece.start_s, float(level) * FEET_PER_LEVEL, piece.climb * 60)
            rate, altitude_ft = piece.climb, _final_ft(piece)


def speeds(
    trajectory: Trajectory, forecast: Wind | None, *, as_forecast: bool
) -> Iterator[tuple[float, float]]:
    """Times, and the calibrated airspeed to hold from each. The first is that at the entry.

    Unless it flew `as_forecast`, they are the airspeeds that give its motion in the forecast wind.
    """

    def calibrated_kt(piece: Piece, speed_at_s: float, air_at_s: float) -> float:
        altitude_ft = piece.altitude_ft + piece.climb * air_at_s
        true_kt = piece.airspeed_kt + piece.airspeed_rate * speed_at_s
        if not as_forecast:
            x_nm, y_nm, direction = piece.segment.pose_at(piece.along_nm(piece.start_s + air_at_s))
            scale = piece.scale + piece.scale_rate * (piece.end_s - piece.start_s) / 2
            ground_kt = (piece.speed + piece.acceleration * speed_at_s) / scale * SECONDS_PER_HOUR
            air_kt = forecast.at(x_nm, y_nm, altitude_ft, piece.start_s) if forecast else 0
            true_kt = abs(cmath.rect(ground_kt, direction) - air_kt)
        return round(max(_SLOWEST_KT, air.calibrated_kt(true_kt, altitude_ft)), 3)

    pieces = _pieces(trajectory)
    yield trajectory.start_s, calibrated_kt(pieces[0], 0.0, 0.0)
    for piece in pieces:
        duration_s = piece.end_s - piece.start_s
        rate = max(abs(piece.airspeed_rate) / _STEP_KT, abs(piece.climb) / _STEP_FT)
        steps = max(1, math.ceil(rate * duration_s - 1e-6))
        for step in range(steps):
            start_s, middle_s, end_s = ((step + at) * duration_s / steps for at in (0, 0.5, 1))
            yield piece.start_s + start_s, calibrated_kt(piece, end_s, middle_s)


def _pieces(trajectory: Trajectory) -> list[Piece]:
    return list(map(Piece._make, trajectory.rows.tolist()))


def _final_ft(piece: Piece) -> float:
    return piece.altitude_ft + piece.climb * (piece.end_s - piece.start_s)


def _corners(arc: Segment, true_kt: float) -> list[Point]:
    """Where the tangents to an arc meet: so many that BlueSky's own turns stay close to it."""
    if not arc.curvature:
        return []
    radius_nm = 1 / abs(arc.curvature)
    misfit_nm = abs(radius_nm - _BLUESKY_TURNS.turn_radius_nm(true_kt))
    widest = min(_WIDEST_CORNER, 2 * math.acos(misfit_nm / (misfit_nm + _OFF_TRACK_NM)))
    count = math.ceil(arc.length_nm / radius_nm / max(widest, 1e-4))
    step_nm = arc.length_nm / max(count, 1)
    lead_nm = radius_nm * math.tan(step_nm / radius_nm / 2)
    return [Segment(arc.pose_at(step * step_nm), 0.0, lead_nm).end.point for step in range(count)]


def _simplified(points: Sequence[Point], surface: Surface) -> list[Point]:
    """Douglas and Peucker's method, with geodesics for straight lines."""

    def off_track_nm(start: Point, end: Point, point: Point) -> float:
        to_end, to_point = (
            paths.bearing(start, to) + surface.bulge(start, to) for to in (end, point)
        )
        angle, reach_nm = abs(wrap(to_point - to_end)), math.dist(start, point)
        if angle > math.pi / 2 or reach_nm > math.dist(start, end):
            return min(reach_nm, math.dist(point, end))
        return reach_nm * math.sin(angle)

    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        inner = range(first + 1, last)
        offsets = ((off_track_nm(points[first], points[last], points[one]), one) for one in inner)
        offset_nm, furthest = max(offsets, default=(0.0, first))
        if offset_nm > _OFF_TRACK_NM / 2:
            kept.add(furthest)
            spans += [(first, furthest), (furthest, last)]
    return [points[index] for index in sorted(kept)]
