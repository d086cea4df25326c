"""Opens a wind file with xarray, and reads nothing until it is known to be within the limits."""

import importlib.util
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from scenarios import limits
from scenarios.text.messages import shown
from scenarios.weather.cuts import WindFileError

# How each kind of file begins, and the modules that read it.
_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_MODULES = {"scipy": (), "h5netcdf": ("h5netcdf", "h5py"), "cfgrib": ("cfgrib", "eccodes")}
_REFUSED = {
    b"CDF\x05": "is NetCDF in its 64-bit data format; convert it with `nccopy -k nc4`",
    b"PK\x03\x04": "is a zip archive; unpack it",
    b"\x1f\x8b": "is a gzip file; unpack it",
    b"BZh": "is a bzip2 file; unpack it",
}
# A bulletin's heading may come before the first GRIB message.
_HEAD_BYTES = 1024
# HDF5 keeps about this much for each chunk that it reads, however small that is.
_CHUNK_BYTES = 4096
_GRIB_WINDS = {"typeOfLevel": ["isobaricInhPa"], "shortName": ["u", "v"]}


def engine_for(path: Path) -> str:
    """xarray's name for the reader of this file. Raises WindFileError if none is installed."""
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    for start, why in _REFUSED.items():
        if head.startswith(start):
            raise WindFileError(why)
    engine = _ENGINES.get(head[:4], "cfgrib" if b"GRIB" in head else "")
    if not engine:
        raise WindFileError("is neither NetCDF nor GRIB" if head else "is empty")
    if not all(map(importlib.util.find_spec, ("xarray", *_MODULES[engine]))):
        raise WindFileError("reading it needs atcsim's extra `wind`: pip install 'atcsim[wind]'")
    return engine


def opened(path: Path) -> Any:
    """The file as a dataset, of which nothing has been read or decoded."""
    import xarray

    engine = engine_for(path)
    options: dict[str, Any] = {}
    if engine == "h5netcdf":
        _check_self_contained(path)
    elif engine == "cfgrib":
        _check_messages(path)
        # With no `indexpath`, cfgrib would leave a file beside the user's.
        options = {"indexpath": "", "errors": "raise", "time_dims": ("valid_time",)}
        options["filter_by_keys"] = _GRIB_WINDS
    return xarray.open_dataset(
        path, engine=engine, decode_cf=False, create_default_indexes=False, cache=False, **options
    )


def check_unpacked(variables: Iterable[Any], path: Path) -> None:
    """Holds the variables that are to be read to the limits, by the sizes that they declare."""
    size = 0
    for variable in variables:
        chunk = variable.encoding.get("chunksizes") or variable.shape
        counts = [
            -(-whole // max(part, 1)) for whole, part in zip(variable.shape, chunk, strict=True)
        ]
        size += math.prod(counts) * max(math.prod(chunk) * variable.dtype.itemsize, _CHUNK_BYTES)
    _check_size(size, path)


def _check_size(size: int, path: Path) -> None:
    if size > limits.FILE_BYTES:
        raise WindFileError(
            f"its wind is larger than the limit of {limits.FILE_BYTES / 1e9:g} GB once unpacked; "
            "cut it down to the place and the time of the traffic"
        )
    if size > max(limits.ANY_RATIO_BYTES, limits.UNZIP_RATIO * path.stat().st_size):
        raise WindFileError(
            f"is too large once unpacked: the limit is {limits.UNZIP_RATIO} times its size; "
            "if you trust it, save it as NetCDF without compression"
        )


def _check_self_contained(path: Path) -> None:
    """HDF5 can take its values from other files, whose changes no digest would show."""
    import h5py

    with h5py.File(path, "r") as file:
        for name in file:
            direct = isinstance(file.get(name, getlink=True), h5py.HardLink)
            if not direct or any(getattr(file[name], one, 0) for one in ("external", "is_virtual")):
                raise WindFileError(f"its variable {shown(name)} is a link; save it as one file")


def _check_messages(path: Path) -> None:
    """cfgrib lays out a grid's points as it opens the file, so their number is checked first."""
    import cfgrib

    points = 0
    for _, message in cfgrib.FileStream(str(path), errors="raise").items():
        if all(message.get(key) in _GRIB_WINDS[key] for key in _GRIB_WINDS):
            points += message["numberOfPoints"]
    if not points:
        raise WindFileError("holds no wind: no GRIB message has u or v on a pressure level")
    _check_size(4 * points, path)
