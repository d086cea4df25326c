"""Reads a table as spreadsheets and people save it: finds its header, separator and numbers."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple
from unicodedata import normalize

from scenarios.io.files import InputFile
from scenarios.text import parsing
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
# No thousands fit in these, so 46.125 has one meaning.
_DEGREES = ("lat", "lon", "latitude", "longitude", "_deg")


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


def squashed(name: str) -> str:
    """A name without case, spaces or punctuation: `Speed (kt)` is `speed_kt`."""
    return re.sub(r"[\W_]+", "", name.casefold())


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds one of the words that programs write for no value."""
    return cell.lower() in _NO_VALUE


def find_header(file: InputFile, columns: Collection[str]) -> Header | None:
    """The early line that names the most of these columns, and at least two."""
    known = set(map(squashed, columns))
    best = None
    for number, line in enumerate(islice(lines(file), _HEADER_WITHIN_LINES), start=1):
        for separator in _SEPARATORS:
            cells = next(_reader(iter([line[:_LONGEST_HEADER]]), separator), [])
            headings = [cell.strip(_PADDING) for cell in cells]
            recognised = len(known.intersection(map(squashed, headings)))
            if recognised > (best.recognised if best else 1):
                best = Header(number, separator, headings, recognised)
    return best


class Table:
    """The rows under a header. `columns` maps each accepted name to the column's proper one."""

    def __init__(self, file: InputFile, columns: Mapping[str, str]) -> None:
        header = find_header(file, columns)
        if header is None:
            raise file.error(
                "no line names the columns, separated by commas, semicolons or tabs; "
                f"they are {listed(dict.fromkeys(columns.values()))}"
            )
        self.file, self.header = file, header
        proper = {squashed(name): column for name, column in columns.items()}
        self._columns = [proper.get(squashed(heading)) for heading in header.headings]
        named = list(zip(self._columns, header.headings, strict=True))
        self.headings = {column: heading for column, heading in named if column}
        self.unknown = [heading for column, heading in named if heading and not column]
        if twice := [one for one, count in Counter(self._columns).items() if one and count > 1]:
            raise file.error([f"line {header.line}: two columns are {one}" for one in twice])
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
        """Raises ValueError, in plain words, for what is no number or may be either of two."""
        if column.endswith(_DEGREES):
            return parsing.number(cell.removesuffix("°"), lambda _: True)
        return parsing.number(cell, self._is_decimal)

    def _is_decimal(self, mark: str) -> bool:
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
                if any(cells) and cells != self.header.headings:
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
