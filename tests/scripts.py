"""Short ways to write BlueSky files, and to see where their aircraft go."""

import numpy as np
from pyproj import Geod

from scenarios import import_scenario
from scenarios.world import build_world

WGS84 = Geod(ellps="WGS84")
CRE = "CRE KL1,B744,52,4,90,FL350,250"


def write(path, *lines):
    """A line is a command at time 0, or (seconds, command)."""
    timed = (line if isinstance(line, tuple) else (0, line) for line in lines)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"00:00:{time_s:05.2f}>{text}\n" for time_s, text in timed))
    return path


def imported(folder, *lines, **options):
    return import_scenario(write(folder / "test.scn", *lines), **options)


class Path:
    """One flight of a scenario, as the engine flies it."""

    def __init__(self, scenario, index=0):
        self.flight = build_world(scenario).flights[index]
        self.trajectory = self.flight.planned
        self.state_at = self.trajectory.state_at

    def at(self, times_s):
        return self.flight.surface.to_lat_lon(*self.trajectory.positions(times_s)[:2])

    def course_at(self, time_s):
        (lat, later_lat), (lon, later_lon) = self.at([time_s, time_s + 0.1])
        return WGS84.inv(lon, lat, later_lon, later_lat)[0] % 360

    def nearest_nm(self, position):
        times_s = np.arange(self.trajectory.start_s, self.trajectory.end_s + 0.5, 0.5)
        return apart_nm(self.at(times_s), position).min()


def apart_nm(one, other):
    lat, lon, other_lat, other_lon = np.broadcast_arrays(*one, *other)
    return np.asarray(WGS84.inv(lon * 1.0, lat * 1.0, other_lon * 1.0, other_lat * 1.0)[2]) / 1852
