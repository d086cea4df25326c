"""A scenario's wind file: where it is, whether it is still the same, and reading it once."""

import functools
import hashlib
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from scenarios import limits
from scenarios.errors import InputError
from scenarios.model.keys import ScenarioKeys
from scenarios.text.messages import printable
from scenarios.weather.cuts import Cut, Need, WindFileError
from scenarios.weather.opening import engine_for

_PATIENCE_S, _PATIENCE_S_PER_BYTE = 60.0, 1e-6


def pinned(scenario: ScenarioKeys, folders: Sequence[Path]) -> dict[str, str]:
    """The whole path of its wind file, which starts at one of these folders, and its digest.

    A scenario that states a digest opens without the file, which is checked when it is flown.
    """
    assert scenario.wind_file, "only a scenario with a wind file is pinned"
    name = os.path.expanduser(scenario.wind_file.replace("\\", "/"))  # noqa: PTH111 (Path's can raise)
    places = [Path(os.path.abspath(folder / name)) for folder in folders]  # noqa: PTH100 (keeps links)
    if scenario.wind_sha256:
        # A stored run may have been moved to another machine, with the file put beside it.
        beside = (folders[0] / places[0].name).absolute()
        same = (one for one in [*places, beside] if _digest_if_any(one) == scenario.wind_sha256)
        return {"wind_file": str(next(same, places[0]))}
    found = {digest: one for one in places[::-1] if (digest := _digest_if_any(one))}
    if len(found) > 1:
        why = f"may be {places[0]} or {places[1]}, which differ; give the whole path"
        raise InputError(scenario.source, printable(f"wind_file: {why}"))
    if not found:
        raise InputError(scenario.source, printable(f"wind_file: there is no file {places[0]}"))
    ((digest, path),) = found.items()
    return {"wind_file": str(path), "wind_sha256": digest}


def cut_for(scenario: ScenarioKeys, need: Need) -> Cut:
    """Raises InputError. The scenario keeps the cut, so a study's workers need no file."""
    path, stated = Path(scenario.wind_file or ""), scenario.wind_sha256
    if stated and scenario._wind_cut and scenario._wind_cut[0] == (stated, need):
        kept: Cut = scenario._wind_cut[1]
        return kept
    digest = _checked_digest(scenario, path)
    try:
        cut = _read_once(path, digest, need)
    except WindFileError as error:
        raise InputError(printable(str(path)), str(error)) from None
    scenario._wind_cut = (digest, need), cut
    return cut


def _checked_digest(scenario: ScenarioKeys, path: Path) -> str:
    digest = _digest_if_any(path)
    if not digest:
        why = f"there is no file {path}; put it there, or beside the scenario"
    elif scenario.wind_sha256 not in (None, digest):
        why = (
            f"{path} has been changed, for its digest is no longer the scenario's wind_sha256; "
            "restore it, or set wind_file anew to fly in it as it is"
        )
    else:
        return digest
    raise InputError(scenario.source, printable(f"wind_file: {why}"))


def _digest_if_any(path: Path) -> str | None:
    # Opening a pipe would wait for ever.
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file can itself raise)
        return None
    try:
        facts = path.stat()
        if facts.st_size <= limits.FILE_BYTES:
            return _digest(
                path, (facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
            )
        why = f"is larger than the limit of {limits.FILE_BYTES / 1e9:g} GB"
    except OSError as error:
        why = f"cannot be read: {error.strerror}"
    raise InputError(printable(str(path)), why)


@functools.lru_cache(maxsize=64)
def _digest(path: Path, stamp: tuple[int, ...]) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@functools.lru_cache(maxsize=2)
def _read_once(path: Path, digest: str, need: Need) -> Cut:
    engine_for(path)
    cut = read_apart(path, need)
    if _digest_if_any(path) != digest:
        raise WindFileError("was changed while it was being read")
    # As the kernels take it, so that all worlds share one copy.
    velocities_kt = cut.grid.velocities_kt.astype(float)
    return cut._replace(grid=cut.grid._replace(velocities_kt=velocities_kt))


def read_apart(path: Path, need: Need) -> Cut:
    """In a process of its own, because a damaged file can hang or crash HDF5 and ecCodes."""
    patience_s = _PATIENCE_S + _PATIENCE_S_PER_BYTE * path.stat().st_size
    try:
        reader = subprocess.run(
            [sys.executable, "-P", "-m", "scenarios.weather.cutting"],
            input=pickle.dumps((path, need)),
            capture_output=True,
            timeout=patience_s,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise WindFileError(f"is damaged: reading it did not end in {patience_s:.0f} s") from None
    if reader.returncode:
        last_words = reader.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = printable(last_words[:150]) or f"status {reader.returncode}"
        raise WindFileError(f"is damaged, or too large for this machine: its reader died ({cause})")
    answer: Cut | WindFileError = pickle.loads(reader.stdout)
    if isinstance(answer, WindFileError):
        raise answer
    return answer
