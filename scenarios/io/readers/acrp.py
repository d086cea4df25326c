"""Instances of acrp-lib: AMPL data in units of 100 NM and 100 kt, with angles in radians."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from scenarios.drafts import Draft
from scenarios.io.files import InputFile
from scenarios.text.messages import listed, shown

_UNIT = 100.0
_LOWEST_LEVEL = 300
_MOST_LEVELS = 70
_TOKEN = re.compile(r":=|[:;=]|[^\s:;=]+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_PARAM = re.compile(r"(?im)^[^\S\n]*(data\s*;\s*)?param(\s+\w+\s*:=|\s*:)")


class _Rule(NamedTuple):
    allows: Callable[[float], bool]
    wanted: str


_PLACE = _Rule(lambda value: abs(value) <= 100, "between -100 and 100, in units of 100 NM")
_LEVEL = _Rule(
    lambda value: value in range(1, _MOST_LEVELS + 1), f"a whole number from 1 to {_MOST_LEVELS}"
)
_SCALARS = {
    "n": _Rule(lambda value: value >= 1 and value.is_integer(), "a whole number, at least 1"),
    "nf": _LEVEL,
    "d": _Rule(lambda value: 1e-5 <= value <= 1, "over 0 and at most 1, in units of 100 NM"),
    "radius": _Rule(lambda value: 0 < value <= 100, "over 0 and at most 100, in units of 100 NM"),
}
_COLUMNS = {
    "v0": _Rule(lambda value: 0.01 <= value <= 50, "from 0.01 to 50, in units of 100 kt"),
    "cap": _Rule(lambda value: abs(value) <= 2 * math.tau, "in radians"),
    "x0": _PLACE,
    "y0": _PLACE,
    "l0": _LEVEL,
}


class _Token(NamedTuple):
    text: str
    line: int


def recognises(file: InputFile) -> bool:
    return file.suffix == ".dat" or bool(_PARAM.search(file.text, 0, 4096))


def read(file: InputFile) -> Draft:
    data = _Parameters(file)
    for statement in _statements(file.text):
        data.take(statement)
    if not data.faults:
        data.check()
    if data.faults:
        raise file.error(data.faults)
    return _draft(file, data)


def _statements(text: str) -> Iterator[list[_Token]]:
    statement: list[_Token] = []
    for line, content in enumerate(text.split("\n"), 1):
        for word in _TOKEN.findall(content.partition("#")[0]):
            if word == ";" or word.lower() == "param":
                if statement:
                    yield statement
                statement = []
            if word != ";" and (word := word.strip(",")):
                statement.append(_Token(word, line))
    if statement:
        yield statement


class _Parameters:
    """What the file states, and what is wrong with it."""

    def __init__(self, file: InputFile) -> None:
        self.scalars: dict[str, float] = {}
        self.columns: dict[str, dict[int, float]] = {}
        self.faults: list[str] = []
        self._notes = file.notes
        self._lines: dict[str | tuple[str, int], int] = {}

    @property
    def count(self) -> int:
        return int(self.scalars.get("n") or max(self.columns["v0"], default=1))

    def take(self, statement: list[_Token]) -> None:
        """`param NAME := ...`, or the table `param: NAME NAME := ...`."""
        keyword, *rest = statement
        if keyword.text.lower() in ("data", "end") and not rest:
            return
        if keyword.text.lower() != "param":
            self._fault(keyword.line, f"expected `param`, not {shown(keyword.text)}")
            return
        split = next((at for at, token in enumerate(rest) if token.text in (":=", "=")), 0)
        names = [token.text.lower() for token in rest[:split] if token.text != ":"]
        values = rest[split + 1 :]
        if not names or (len(names) > 1 and rest[0].text != ":"):
            self._fault(keyword.line, "expected `param NAME :=`")
            return
        for name in names:
            if name in self._lines:
                self._fault(keyword.line, f"{name} was already given on line {self._lines[name]}")
                return
            self._lines[name] = keyword.line
            if name not in _SCALARS | _COLUMNS:
                self._notes.append(f"line {keyword.line}: param {name} is not used")
        if names[0] in _SCALARS:
            if len(values) != 1:
                self._fault(keyword.line, f"{names[0]} takes one value, and has {len(values)}")
            else:
                self.scalars[names[0]] = self._number(names[0], values[0], _SCALARS[names[0]])
        elif _COLUMNS.keys() & names:
            self._take_rows(names, values)

    def check(self) -> None:
        """The faults that span several parameters."""
        placed = "x0" in self.columns or "y0" in self.columns
        needed = ["d", "v0", "cap", *(("x0", "y0") if placed else ("radius",))]
        needed += ["l0"] if self.scalars.get("nf", 1) > 1 else []
        if absent := [name for name in needed if name not in self.scalars | self.columns]:
            self.faults.append(f"an acrp-lib instance needs param {listed(absent)}")
            return
        for name, column in self.columns.items():
            if extra := [number for number in column if number > self.count]:
                line = self._lines[name, extra[0]]
                self._fault(line, f"{name} has aircraft {extra[0]}, but n is {self.count}")
            elif len(column) < self.count:
                lacking = next(at for at in range(1, self.count + 1) if at not in column)
                what = f"has {len(column)} of {self.count} values, and none for aircraft {lacking}"
                self._fault(self._lines[name], f"{name} {what}")
        for number, level in self.columns.get("l0", {}).items():
            if level > self.scalars.get("nf", math.inf):
                what = f"l0 of aircraft {number} is {level:g}, but nf is {self.scalars['nf']:g}"
                self._fault(self._lines["l0", number], what)

    def _take_rows(self, names: list[str], values: list[_Token]) -> None:
        width = len(names) + 1
        columns = {name: self.columns.setdefault(name, {}) for name in names if name in _COLUMNS}
        for start in range(0, len(values), width):
            index, *cells = values[start : start + width]
            number = int(index.text) if re.fullmatch(r"[0-9]{1,9}", index.text) else 0
            if number < 1:
                what = f"expected an aircraft's number, from 1, not {shown(index.text)}"
                before = values[max(start - 1, 0)]
                if start and before.line == index.line:
                    what += "; is a value missing on the line before?"
                self._fault(index.line, f"{names[0]}: {what}")
                return
            if len(cells) < len(names):
                self._fault(index.line, f"{names[len(cells)]} of aircraft {number} has no value")
                return
            for name, cell in zip(names, cells, strict=True):
                if number in columns.get(name, ()):
                    self._fault(index.line, f"{name} has aircraft {number} twice")
                elif name in columns:
                    self._lines[name, number] = cell.line
                    subject = f"{name} of aircraft {number}"
                    columns[name][number] = self._number(subject, cell, _COLUMNS[name])

    def _number(self, subject: str, token: _Token, rule: _Rule) -> float:
        text = token.text.replace("\N{MINUS SIGN}", "-")
        if not _NUMBER.fullmatch(text):
            hint = "; write decimals with a point" if "," in text else ""
            self._fault(token.line, f"{subject} is {shown(text)}, which is not a number{hint}")
            return math.nan
        if not rule.allows(float(text)):
            self._fault(token.line, f"{subject} is {text}, and must be {rule.wanted}")
        return float(text)

    def _fault(self, line: int, what: str) -> None:
        self.faults.append(f"line {line}: {what}")


def _draft(file: InputFile, data: _Parameters) -> Draft:
    # Loading any scenario imports this module, and few need NumPy.
    import numpy as np

    from scenarios.endless_tracks import sufficient_lengths_nm

    count = data.count
    columns = {
        name: np.array([column[number] for number in range(1, count + 1)])
        for name, column in data.columns.items()
    }
    if "x0" in columns:
        starts = _UNIT * (columns["x0"] + 1j * columns["y0"])
    else:
        starts = _UNIT * data.scalars["radius"] * np.exp(1j * math.tau * np.arange(count) / count)
    directions, speeds_kt = np.exp(1j * columns["cap"]), _UNIT * columns["v0"]
    on_level = columns.get("l0", np.ones(count)).astype(int)
    levels = [_LOWEST_LEVEL + 10 * k for k in range(int(data.scalars.get("nf", on_level.max())))]
    separation_nm = round(_UNIT * data.scalars["d"], 9)
    diameter_nm = 2 * (_UNIT * data.scalars.get("radius", 0) or np.abs(starts).max())
    ends = starts.copy()
    for level in np.unique(on_level):
        some = on_level == level
        ends[some] += directions[some] * sufficient_lengths_nm(
            starts[some], (speeds_kt * directions)[some], separation_nm, diameter_nm
        )
    points = np.array([[starts.real, starts.imag], [ends.real, ends.imag]]).round(9) + 0.0
    flights = [
        {
            "callsign": f"A{index + 1}",
            "flight_level": levels[on_level[index] - 1],
            "speed_kt": round(float(speeds_kt[index]), 9),
            "route": points[..., index].tolist(),
        }
        for index in range(count)
    ]
    keys = {"levels": levels, "separation_nm": separation_nm, "flights": flights}
    return Draft(file.source, keys, file.notes)
