"""Finds a scenario, chooses its reader, and applies the sectors and overrides given with it."""

import gc
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from scenarios.drafts import Draft, finish
from scenarios.errors import InputError
from scenarios.io.bluesky.syntax import script
from scenarios.io.files import InputFile
from scenarios.io.frames import as_file
from scenarios.io.readers import acrp, flights_csv, toml
from scenarios.io.sectors import geojson, nest
from scenarios.io.tracks.formats import columns, parquet, so6
from scenarios.model.keys import SectorSpec
from scenarios.scenario import Scenario
from scenarios.text.messages import listed, nearest, printable, shown

Reading = Literal["recorded", "direct", "planned"]

_BUNDLED = resources.files("scenarios") / "bundled"


class _Format(NamedTuple):
    name: str
    recognises: Callable[[InputFile], bool]
    read: Callable[..., Draft]
    """Takes the file, and then the reading and the lowest level if the format has readings."""
    readings: tuple[str, ...] = ()


def _read_tracks(file: InputFile, reading: str, above_fl: float | None) -> Draft:
    # NumPy is needed for tracks alone.
    from scenarios.io.tracks.reading import read

    source = so6 if not parquet.recognises(file) and so6.recognises(file) else columns
    return read(file, source.read_reports(file), reading, above_fl)


def _read_bluesky(file: InputFile, fixes: str | Path | None, scen: str | None) -> Draft:
    from scenarios.io.bluesky import reading

    return reading.read(file, None if fixes is None else InputFile(fixes), scen)


def _read_sectors(file: InputFile, *, geographic: bool) -> tuple[SectorSpec, ...]:
    if not (nest.recognises(file) or script.recognises(file)):
        return geojson.read_sectors(file, geographic=geographic)
    if not geographic:
        raise file.error("holds latitudes and longitudes, but the scenario is planar")
    if nest.recognises(file):
        return nest.read_sectors(file)
    from scenarios.io.bluesky import reading

    return reading.read_sectors(file)


def _refuse_sectors(file: InputFile) -> Draft:
    raise file.error("holds sectors and no flights; give it to a scenario with --sectors")


# The first format that recognises a file reads it.
_FORMATS = (
    _Format("tracks in Parquet", parquet.recognises, _read_tracks, get_args(Reading)),
    _Format("NEST sectors", nest.recognises, _refuse_sectors),
    _Format("SO6 tracks", so6.recognises, _read_tracks, get_args(Reading)),
    _Format("a BlueSky scenario", script.recognises, _read_bluesky),
    _Format("a TOML scenario", toml.recognises, toml.read),
    _Format("an acrp-lib instance", acrp.recognises, acrp.read),
    _Format("GeoJSON sectors", geojson.recognises, _refuse_sectors),
    _Format("tracks", columns.recognises, _read_tracks, get_args(Reading)),
    _Format("a flights CSV", flights_csv.recognises, flights_csv.read),
)


def bundled_names() -> list[str]:
    """The scenarios that come with atcsim."""
    names = (entry.name for entry in _BUNDLED.iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def load_scenario(
    source: str | Path,
    *,
    sectors: str | Path | None = None,
    overrides: Mapping[str, object] | None = None,
    fixes: str | Path | None = None,
    scen: str | None = None,
) -> Scenario:
    """Reads a bundled scenario by name, or a file. Raises InputError for all bad input.

    `sectors` is a GeoJSON, NEST or BlueSky file that replaces the scenario's sectors. `overrides`
    maps dotted keys, such as `performance.pilot_delay_s`, to values. `fixes` and `scen` are those
    of `import_scenario`.
    """
    if isinstance(source, str) and source in bundled_names():
        with resources.as_file(_BUNDLED / f"{source}.toml") as path:
            return _load(InputFile(path, source), None, sectors, overrides or {}, fixes, scen)
    if not os.path.lexists(source) and os.path.basename(source) == str(source):  # noqa: PTH119
        close = nearest(Path(source).stem, bundled_names())
        hint = f"did you mean {close}?" if close else f"bundled are {listed(bundled_names(), 30)}"
        raise InputError(source, f"there is no such file or bundled scenario; {hint}")
    return _load(InputFile(source), None, sectors, overrides or {}, fixes, scen)


def import_scenario(
    path: str | Path | object,
    *,
    reading: Reading | None = None,
    fixes: str | Path | None = None,
    above_fl: float | None = None,
    scen: str | None = None,
) -> Scenario:
    """Reads another tool's file. Tracks need a `reading`, and other files take none.

    In place of a path it takes a pandas DataFrame, or a `Traffic` or `Flight` of `traffic`.
    `fixes` is a file of the places that a BlueSky scenario names, and `scen` picks one scenario
    of a BlueSky batch. `above_fl` keeps the parts of tracks at or above a flight level.
    """
    return _load(as_file(path), reading, None, {}, fixes, scen, above_fl)


def batch_names(path: str | Path) -> list[str]:
    """The scenarios of a BlueSky batch file, as `scen` takes them. Any other file has none."""
    file = InputFile(path)
    # A pipe can be read only once.
    is_script = file.suffix in (".scn", ".txt") and os.path.isfile(path) and script.recognises(file)  # noqa: PTH113
    return script.scenario_names(file) if is_script else []


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes millions of objects and next to no garbage, so a search for it is wasted."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_collector_paused()
def _load(
    file: InputFile,
    reading: str | None,
    sectors: str | Path | None,
    overrides: Mapping[str, object],
    fixes: str | Path | None,
    scen: str | None,
    above_fl: float | None = None,
) -> Scenario:
    draft = _draft(file, reading, fixes, scen, above_fl)
    draft.data.setdefault("name", file.stem)
    if beside := draft.data.pop("sectors_file", None):
        sectors = _beside(file, beside) if sectors is None else sectors
    if sectors is not None:
        coordinates = overrides.get("coordinates", draft.data.get("coordinates"))
        sectors_file = InputFile(sectors)
        slabs = _read_sectors(sectors_file, geographic=coordinates == "geographic")
        draft.data["sectors"] = slabs
        draft.notes += sectors_file.notes
    return finish(Scenario, draft, overrides)


def _beside(file: InputFile, name: str) -> Path:
    path = file.path.parent / name.replace("\\", "/")
    # Opening a pipe would wait for ever.
    if not os.path.isfile(path):  # noqa: PTH113
        raise file.error(printable(f"sectors_file: there is no file {path}"))
    return path


def _draft(
    file: InputFile,
    reading: str | None,
    fixes: str | Path | None,
    scen: str | None,
    above_fl: float | None,
) -> Draft:
    kind = next((one for one in _FORMATS if one.recognises(file)), None)
    if kind is None:
        raise file.error(f"is none of these: {listed((one.name for one in _FORMATS), 20)}")
    is_bluesky = kind.read is _read_bluesky
    if (fixes, scen) != (None, None) and not is_bluesky:
        option = "--fixes" if scen is None else "--scen"
        raise file.error(f"holds {kind.name}, not a BlueSky scenario, so {option} does not apply")
    if not kind.readings:
        if reading is not None:
            raise file.error(f"holds {kind.name}, not tracks, so --as {reading} does not apply")
        if above_fl is not None:
            raise file.error(f"holds {kind.name}, not tracks, so --above-fl does not apply")
        return kind.read(file, fixes, scen) if is_bluesky else kind.read(file)
    if reading is None:
        choices = " or ".join(f"--as {one}" for one in kind.readings)
        raise file.error(
            f"holds {kind.name}, which can be read in more than one way; run "
            f"`atcsim import {file.source} --out SCENARIO.toml` with {choices}"
        )
    if reading not in kind.readings:
        raise file.error(f"there is no reading {shown(reading)}; there are {listed(kind.readings)}")
    if above_fl is not None and not 0 <= above_fl <= 999:
        raise InputError("--above-fl", f"must be a flight level up to 999, not {shown(above_fl)}")
    return kind.read(file, reading, above_fl)
