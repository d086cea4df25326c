"""Sectors from EUROCONTROL's NEST: the airblocks of an .are file, and the sectors of an .sls."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from airspace.units import Point
from scenarios import limits
from scenarios.io.files import InputFile
from scenarios.io.tables import lines
from scenarios.model.keys import SectorSpec
from scenarios.text import parsing
from scenarios.text.messages import counted, printable, shown
from scenarios.validation.checks import off_the_globe
from scenarios.validation.pydantic_errors import explain

_HEADER_FIELDS = 15
_FLOOR_FIELD, _CEILING_FIELD = 4, 5
_SLS_FIELDS = ("sector", "sign", "airblock", "floor", "ceiling")
_MOST_CUTS = 100


class _Block(NamedTuple):
    line: int
    name: str
    ring: list[Point]
    floor_fl: float
    ceiling_fl: float


def recognises(file: InputFile) -> bool:
    return file.suffix in (".are", ".sls")


def read_sectors(file: InputFile) -> tuple[SectorSpec, ...]:
    """An .are file by itself makes a sector of each airblock. Notes go to the file."""
    if file.suffix == ".sls":
        if not (are := _beside(file, ".are")):
            raise file.error(f"needs its airblocks, in {file.stem}.are beside it")
        file.notes.append(f"{file.path.name}: took the airblocks from {are.name}")
        return _composed(file, list(_blocks(InputFile(are))))
    blocks = list(_blocks(file))
    if sls := _beside(file, ".sls"):
        if all(block.ceiling_fl <= block.floor_fl for block in blocks):
            file.notes.append(
                f"{file.path.name}: took the sectors and their levels from {sls.name}"
            )
            return _composed(InputFile(sls), blocks)
        file.notes.append(
            f"{file.path.name}: each airblock is a sector; give {sls.name} to group them"
        )
    return _slabs(file, [(block, []) for block in blocks])


def _beside(file: InputFile, suffix: str) -> Path | None:
    for ending in (suffix, suffix.upper(), f"{suffix}.gz"):
        if os.path.isfile(path := file.path.with_name(file.stem + ending)):  # noqa: PTH113
            return path
    return None


def _records(file: InputFile) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(lines(file), start=1):
        if (fields := line.split()) and not fields[0].startswith("#"):
            yield number, fields


def _number(text: str, file: InputFile, line: int, what: str) -> float:
    try:
        return parsing.number(text, lambda _: True)
    except ValueError as error:
        raise file.error(f"line {line}: the {what} {error}") from None


def _blocks(file: InputFile) -> Iterator[_Block]:
    """After a fault there is no telling where the next polygon begins, so the first one ends it."""
    records = _records(file)
    for count, (line, fields) in enumerate(records, start=1):
        if count > limits.SLABS:
            raise file.error(limits.too_many("slab", limits.SLABS))
        if len(fields) < _HEADER_FIELDS or not (fields[0].isdecimal() and len(fields[0]) < 10):
            raise file.error(
                f"line {line}: a polygon begins with its number of points in a line of "
                f"{_HEADER_FIELDS} fields, but this has {len(fields)}, from {shown(fields[0])}"
            )
        name, size = " ".join(fields[_HEADER_FIELDS - 1 :]), int(fields[0])
        ring = [_point(file, *record) for record in islice(records, size)]
        if len(ring) < size:
            raise file.error(
                f"line {line}: {shown(name)} has {counted(len(ring), 'point')} of {size:,}"
            )
        floor_fl = _number(fields[_FLOOR_FIELD], file, line, "floor")
        ceiling_fl = _number(fields[_CEILING_FIELD], file, line, "ceiling")
        closed = len(ring) > 3 and ring[0] == ring[-1]
        yield _Block(line, name, ring[:-1] if closed else ring, floor_fl, ceiling_fl)


def _point(file: InputFile, line: int, fields: list[str]) -> Point:
    if len(fields) != 2:
        why = f"a point is a latitude and a longitude, but this has {counted(len(fields), 'field')}"
        raise file.error(f"line {line}: {why}; is the polygon's number of points right?")
    lat, lon = (round(_number(text, file, line, "coordinate") / 60, 8) for text in fields)
    if found := off_the_globe([(lat, lon)]):
        raise file.error(f"line {line}: {found[2]}; positions are in minutes of arc")
    return lat, lon


def _composed(file: InputFile, blocks: Sequence[_Block]) -> tuple[SectorSpec, ...]:
    rings: dict[str, list[list[Point]]] = defaultdict(list)
    for block in blocks:
        rings[block.name].append(block.ring)
    added: list[_Block] = []
    removed: dict[str, list[_Block]] = defaultdict(list)
    faults = []
    for count, (line, fields) in enumerate(_records(file), start=1):
        if max(count, len(added)) > limits.SLABS:
            raise file.error(limits.too_many("slab", limits.SLABS))
        if len(fields) != len(_SLS_FIELDS) or fields[1] not in ("+", "-"):
            faults.append(f"line {line}: must be `{' '.join(_SLS_FIELDS)}`, with the sign + or -")
            continue
        sector, sign, airblock, floor, ceiling = fields
        levels = _number(floor, file, line, "floor"), _number(ceiling, file, line, "ceiling")
        if airblock not in rings:
            faults.append(f"line {line}: there is no airblock {shown(airblock)}")
        parts = added if sign == "+" else removed[sector]
        parts += [_Block(line, sector, ring, *levels) for ring in rings.get(airblock, ())]
        if len(removed[sector]) > _MOST_CUTS:
            raise file.error(
                f"{shown(sector)} {limits.too_many('subtracted airblock', _MOST_CUTS)}"
            )
    if faults:
        raise file.error(faults)
    return _slabs(file, [(block, removed[block.name]) for block in added])


def _slabs(
    file: InputFile, blocks: Sequence[tuple[_Block, list[_Block]]]
) -> tuple[SectorSpec, ...]:
    """Each block, less those that come with it."""
    slabs, faults, points = [], [], 0
    for block, cuts in blocks:
        try:
            for slab in _less(block, cuts):
                slabs.append(slab)
                points += len(slab.boundary) + sum(map(len, slab.holes))
                if len(slabs) > limits.SLABS:
                    raise file.error(limits.too_many("slab", limits.SLABS))
                if points > limits.NEST_CORNERS:
                    raise file.error(limits.too_many("corner", limits.NEST_CORNERS))
        except ValidationError as error:
            place = printable(f"line {block.line} ({block.name[:40]})")
            for path, why in explain(error, SectorSpec):
                faults.append(f"{place}: its {path[0]} {why}" if path else f"{place}: {why}")
    if faults or not slabs:
        raise file.error(faults or "has no polygon, so it gives no sectors")
    return tuple(slabs)


def _less(block: _Block, cuts: Sequence[_Block]) -> Iterator[SectorSpec]:
    keys = {"name": block.name, "floor_fl": block.floor_fl, "ceiling_fl": block.ceiling_fl}
    whole = SectorSpec.model_validate(keys | {"boundary": block.ring})
    levels = {level for cut in cuts for level in (cut.floor_fl, cut.ceiling_fl)}
    inner = sorted(level for level in levels if block.floor_fl < level < block.ceiling_fl)
    for floor_fl, ceiling_fl in pairwise([block.floor_fl, *inner, block.ceiling_fl]):
        holes = [cut.ring for cut in cuts if cut.floor_fl <= floor_fl < cut.ceiling_fl]
        layer = dict(whole) | {"floor_fl": floor_fl, "ceiling_fl": ceiling_fl, "holes": holes}
        yield SectorSpec.model_validate(layer) if cuts else whole
