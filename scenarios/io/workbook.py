"""Gives the table in an .xlsx workbook as CSV, so that every reader of tables reads it too."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any, NamedTuple

from scenarios.errors import InputError
from scenarios.text.messages import counted, listed, printable, shown

_LAST_ROW = 1 << 20
_MOST_READINGS = 6
# A title page has fewer cells in a row than any table of flights or tracks.
_NARROWEST_TABLE = 5
_UNCALCULATED = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_POINT_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}\s*[A-Za-z/]*")
_EMPTY_TEXT = re.compile(rb't="str"><f')


class _Sheet(NamedTuple):
    text: str
    """As CSV."""
    widest: int
    """The most cells that it has in a row."""
    notes: list[str]


class _Rationed(io.BytesIO):
    """A workbook can list one sheet any number of times, and have it unpacked for each."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._left = _MOST_READINGS * len(content)

    def read(self, size: int | None = -1) -> bytes:
        chunk = super().read(size)
        self._left -= len(chunk)
        if self._left < 0:
            raise ValueError("it uses its parts over and over")
        return chunk


def as_csv(content: bytes, source: str, check_size: Callable[[int], None], notes: list[str]) -> str:
    """The first sheet that holds a table, with a line for each of its rows.

    `check_size` raises InputError if the workbook may not unpack to so many bytes.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _sheets(content, check_size, notes)
    except InputError:
        raise
    # A damaged workbook fails anywhere in zipfile, the XML parser or openpyxl.
    except Exception as error:
        why = printable(str(error.__cause__ or error).partition("\n")[0][:100])
        what = "is a zip archive that is no .xlsx workbook, or is damaged"
        raise InputError(source, f"{what} ({why}); save the table as CSV, or unpack it") from None
    filled = [name for name, sheet in sheets.items() if sheet.text.strip()]
    tables = [name for name in filled if sheets[name].widest >= _NARROWEST_TABLE] or filled
    if not tables:
        return ""
    if others := [shown(name) for name in filled if name != tables[0]]:
        notes.append(f"read the sheet {shown(tables[0])}, and passed over {listed(others)}")
    notes += sheets[tables[0]].notes
    return sheets[tables[0]].text


def _sheets(
    content: bytes, check_size: Callable[[int], None], notes: list[str]
) -> dict[str, _Sheet]:
    """The visible ones."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never gives more of a member than its stated size.
        check_size(sum(member.file_size for member in archive.infolist()))
        parts = {name for name in archive.namelist() if name.startswith("xl/worksheets/")}
        if uncalculated := sum(_uncalculated(archive.read(name)) for name in parts):
            what = counted(uncalculated, "formula")
            notes.append(f"read {what} with no stored value as empty; save the workbook anew")
    book = openpyxl.load_workbook(
        _Rationed(content), read_only=True, data_only=True, keep_links=False
    )
    size, sheets = 0, {}
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            notes.append(f"passed over the hidden sheet {shown(sheet.title)}")
            continue
        # The stated dimensions may be false, and would cut the table short.
        sheet.reset_dimensions()
        text, widest, doubtful = io.StringIO(), 0, list[Any]()
        writer = csv.writer(text, lineterminator="\n")
        for number, row in enumerate(sheet.iter_rows()):
            if number >= _LAST_ROW:
                raise ValueError(f"a sheet has more than {_LAST_ROW:,} rows")
            cells = [_text(cell) if cell.value is not None else "" for cell in row]
            # Empty cells and repeated texts take next to no room in the file.
            check_size(size := size + sum(map(len, cells)) + len(cells) + 1)
            widest = max(widest, len(cells) - cells.count(""))
            writer.writerow(cells)
            doubtful += filter(_has_two_readings, row)
        sheets[sheet.title] = _Sheet(text.getvalue(), widest, _doubts(doubtful))
    return sheets


def _has_two_readings(cell: Any) -> bool:
    """A number that is stored as text keeps the separators of whoever typed it."""
    return isinstance(cell.value, str) and bool(_POINT_OR_THOUSANDS.fullmatch(cell.value.strip()))


def _doubts(cells: list[Any]) -> list[str]:
    if not cells:
        return []
    places = listed(f"{shown(cell.value)} in {cell.coordinate}" for cell in cells)
    return [
        f"read the point in {counted(len(cells), 'cell')} of text as a decimal one: {places}; "
        "where it marks thousands, store the cell as a number"
    ]


def _uncalculated(sheet: bytes) -> int:
    """A formula that gives empty text has no value either, but is marked as text."""
    found = 0
    for cell in _UNCALCULATED.finditer(sheet):
        start = sheet.rfind(b"<c ", max(0, cell.start() - 10_000), cell.start())
        found += not _EMPTY_TEXT.search(sheet, start, cell.end())
    return found


def _text(cell: Any) -> str:
    match value := cell.value:
        case datetime.datetime():
            return value.isoformat(sep=" ")
        case datetime.timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        case int() if re.fullmatch("0{2,20}", cell.number_format or ""):
            # Shown as 0855, it may be a time of day.
            return str(value).zfill(len(cell.number_format))
    return " ".join(str(value).splitlines())
