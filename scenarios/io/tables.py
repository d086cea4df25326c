"""Reads a table as spreadsheets and people save it: finds its header, separator and numbers."""

import csv
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple
from unicodedata import normalize

from scenarios.io.files import InputFile
from scenarios.io.headings import Names, cell_value, measure, stated_unit
from scenarios.text import parsing, quantities
from scenarios.text.messages import counted, listed

if TYPE_CHECKING:
    from _csv import Reader

_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 50
_LONGEST_HEADER = 20_000
_LINE = re.compile(r".*\n|.+")
_PADDING = " \t\n\u00a0\u202f\u200b\ufeff"
_NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n"})
_TOTALS = ("Total", "Totals", "Sum")


class Header(NamedTuple):
    line: int
    separator: str
    headings: list[str]
    recognised: int


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """The cells that hold something, by the proper name of their column."""
    fault: str = ""


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds one of the words that programs write for no value."""
    return cell.lower() in _NO_VALUE


def find_header(file: InputFile, columns: Mapping[str, str]) -> Header | None:
    """The early line that names the most of these columns, and at least two."""
    names = Names(columns)
    best = None
    for number, line in enumerate(islice(lines(file), _HEADER_WITHIN_LINES), start=1):
        for separator in _SEPARATORS:
            cells = next(_reader(iter([line[:_LONGEST_HEADER]]), separator), [])
            headings = [cell.strip(_PADDING) for cell in cells]
            recognised = len(set(map(names.column, headings)) - {None})
            if recognised > (best.recognised if best else 1):
                best = Header(number, separator, headings, recognised)
    return best


class Table:
    """The rows under a header, and under its row of units if it has one.

    `columns` maps each accepted name to the column's proper one, which ends in the unit wanted.
    """

    def __init__(self, file: InputFile, columns: Mapping[str, str]) -> None:
        header = find_header(file, columns)
        if header is None:
            raise file.error(
                "no line names the columns, separated by commas, semicolons or tabs; "
                f"they are {listed(dict.fromkeys(columns.values()))}"
            )
        self.file, self.header = file, header
        names = Names(columns)
        try:
            self.columns = names.matched(header.headings)
        except ValueError as error:
            raise file.error(f"line {header.line}: {error}") from None
        places = {column.place: name for name, column in self.columns.items()}
        self._columns = [places.get(place) for place in range(len(header.headings))]
        self.headings = {name: column.heading for name, column in self.columns.items()}
        unread = [one for place, one in enumerate(header.headings) if one and place not in places]
        self.unknown = [heading for heading in unread if not names.column(heading)]
        self.outranked = [heading for heading in unread if names.column(heading)]
        self.units_line = 0
        self._read_units()
        above = islice(lines(file), header.line - 1)
        if titles := sum(1 for line in above if line.strip(_PADDING + _SEPARATORS)):
            file.notes.append(f"passed over {counted(titles, 'line')} above the header")

    def rows(self) -> Iterator[Row]:
        comments = 0
        for line, cells in self._records():
            if cells[0].startswith("#") and not is_blank(cells[0]):
                comments += 1
            elif cells[0] in _TOTALS:
                self.file.notes.append(f"passed over the totals in line {line}")
            elif any(cells[len(self._columns) :]):
                why = f"has {len(cells)} cells, but the header has {len(self._columns)}"
                if self.header.separator == ",":
                    why += "; a cell with a comma in it needs quotes"
                yield Row(line, {}, why)
            else:
                pairs = zip(self._columns, cells, strict=False)
                yield Row(line, {column: cell for column, cell in pairs if column and cell})
        if comments:
            self.file.notes.append(f"passed over {counted(comments, 'line')} starting with #")

    def number(self, cell: str, column: str) -> float:
        """In the unit of the column's proper name, whichever the cell or the heading states.

        Raises ValueError, in plain words, for what is no number or may be either of two.
        """
        value, unit = cell_value(cell, column, self.is_decimal)
        unit = unit or (self.columns[column].unit if column in self.columns else None)
        wanted = measure(column)
        return quantities.converted(value, unit, wanted[1]) if unit and wanted else value

    def _read_units(self) -> None:
        """The first row is one of units if it names one, and has no number where numbers belong."""
        line, cells = next(self._records(), (0, []))
        words = {name: cell for name, cell in zip(self._columns, cells, strict=False) if name}
        named = numbered = False
        for name, word in words.items():
            if found := measure(name):
                unit = quantities.unit_named(word, found[0])
                named |= bool(unit)
                numbered |= not unit and bool(re.search(r"\d", word))
        if numbered or not named:
            return
        self.units_line = line
        for name, word in words.items():
            try:
                unit = stated_unit("" if is_blank(word) else word, name, self.columns[name])
            except ValueError as error:
                raise self.file.error(f"line {line}, {error}") from None
            self.columns[name] = self.columns[name]._replace(unit=unit)

    def is_decimal(self, mark: str) -> bool:
        """Whether this is known to be the table's decimal mark."""
        if (mark, self.header.separator) == (".", ","):
            return True
        if self._decimal_marks:
            return self._decimal_marks == {mark}
        return mark == ("," if self.header.separator == ";" else ".")

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks in those numbers of the table that can be read in only one way."""
        cells = (
            cell
            for _, record in self._records()
            for column, cell in zip(self._columns, record, strict=False)
            if column
        )
        return {mark for mark in map(parsing.decimal_mark, cells) if mark}

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Each record with its first line, but for blank ones and repeats of the header."""
        reader = _reader(islice(lines(self.file), self.header.line, None), self.header.separator)
        line = self.header.line + 1
        try:
            for record in reader:
                cells = [normalize("NFC", cell.strip(_PADDING)) for cell in record]
                # An open quote would silently swallow the rows after it.
                if self.header.line + reader.line_num > line and self._holds_rows(cells):
                    raise csv.Error
                if any(cells) and cells != self.header.headings and line != self.units_line:
                    yield line, cells
                line = self.header.line + reader.line_num + 1
        except csv.Error:
            why = "a quotation mark is never closed, or a cell is far too long"
            raise self.file.error(f"line {line}: {why}") from None

    def _holds_rows(self, cells: list[str]) -> bool:
        later_lines = (cell.partition("\n")[2] for cell in cells)
        least = self.header.recognised - 1
        return any(text.count(self.header.separator) >= least for text in later_lines)


def lines(file: InputFile) -> Iterator[str]:
    return (line[0] for line in _LINE.finditer(file.text))


def _reader(lines: Iterator[str], separator: str) -> "Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)
