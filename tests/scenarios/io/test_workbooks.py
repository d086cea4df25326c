import csv
import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from scenarios import import_scenario, load_scenario
from tests.scenarios.io.test_flights_csv import CLEAN, FLIGHTS
from tests.scenarios.io.test_track_sources import ONE, assert_is_the_flight

SHEET = "xl/worksheets/sheet1.xml"
HEADER, *TEXTS = csv.reader(io.StringIO(CLEAN))
ROWS = [HEADER, *([name, *map(float, numbers)] for name, *numbers in TEXTS)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def repacked(content, change, member=SHEET):
    """With the XML of one member changed."""
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=6) as new,
    ):
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, change(text) if name == member else text)
    return stream.getvalue()


def with_times(first, second):
    return [HEADER, [ROWS[1][0], first, *ROWS[1][2:]], [ROWS[2][0], second, *ROWS[2][2:]]]


def with_rows(rows):
    return repacked(BOOK, lambda xml: xml.replace("</sheetData>", f"{rows}</sheetData>"))


BOOK = saved(workbook(day=ROWS))
MIDNIGHT = datetime.datetime(2024, 3, 1)
SAVED = {
    "numbers": BOOK,
    "text": saved(workbook(day=[HEADER, *TEXTS])),
    "offset": saved(workbook(day=[["Morning"], [], *([None, *row] for row in ROWS)])),
    "cover": saved(workbook(about=[["Made by", "us"]], day=ROWS)),
    "clock": saved(workbook(day=with_times(datetime.time(0), datetime.time(0, 1, 30)))),
    "dates": saved(workbook(day=with_times(MIDNIGHT, MIDNIGHT + datetime.timedelta(seconds=90)))),
    "durations": saved(workbook(day=with_times(0, datetime.timedelta(seconds=90)))),
    "false size": repacked(BOOK, lambda xml: re.sub('ref="A1:H3"', 'ref="A1:H2"', xml)),
}


@pytest.mark.parametrize("manner", SAVED)
def test_a_workbook_gives_the_flights_of_its_csv(written, manner):
    assert load_scenario(written("day.xlsx", SAVED[manner])).flights == FLIGHTS


def test_a_workbook_may_hold_tracks(written):
    book = workbook(day=[list(ONE[0]), *(list(one.values()) for one in ONE)])
    assert_is_the_flight(import_scenario(written("day.xlsx", saved(book)), reading="direct"))


def test_what_is_not_read_is_noted(written):
    rows = [[*HEADER, "min_speed_kt"], [*ROWS[1], "=D2-50"]]
    notes = load_scenario(written("day.xlsx", saved(workbook(am=rows, pm=ROWS)))).notes
    assert "read 1 formula with no stored value as empty" in notes[0]
    assert notes[1] == 'read the sheet "am", and passed over "pm"'


def test_a_number_that_is_shown_as_a_time_of_day_is_not_taken_for_seconds(written, refusal):
    book = workbook(day=with_times(855, 905))
    book["day"]["B2"].number_format = book["day"]["B3"].number_format = "0000"
    assert '"0855" may be the time 08:55' in refusal(written("day.xlsx", saved(book)))


def test_text_whose_point_may_mark_thousands_is_noted(written):
    typed, stored = (saved(workbook(day=with_times(0, time))) for time in ("1.200", 1.234))
    assert '"1.200" in B3' in load_scenario(written("day.xlsx", typed)).notes[0]
    assert not load_scenario(written("day.xlsx", stored)).notes


def test_a_fault_has_the_number_of_its_row(written, refusal):
    book = workbook(day=[[], *with_times(0, "#REF!")])
    assert "line 4, column entry_time_s (007)" in refusal(written("day.xlsx", saved(book)))


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
LAUGHS = f'<!DOCTYPE worksheet [<!ENTITY e0 "ha">{ENTITIES}]>'
SWOLLEN = {
    "padding": (lambda: with_rows(" " * 2_000_000), "too large once unzipped"),
    "far columns": (
        lambda: with_rows("".join(f'<row r="{n}"><c r="XFD{n}"/></row>' for n in range(4, 99))),
        "too large once unzipped",
    ),
    "a far row": (lambda: with_rows('<row r="999999999999"/>'), "too large once unzipped"),
    "one sheet many times": (
        lambda: repacked(
            BOOK, lambda xml: re.sub("<sheet .*?>", r"\g<0>" * 200, xml), "xl/workbook.xml"
        ),
        "uses its parts over and over",
    ),
    "entities": (
        lambda: repacked(
            BOOK, lambda xml: LAUGHS + xml.replace("</sheetData>", "&e9;</sheetData>")
        ),
        "is damaged",
    ),
}


@pytest.mark.parametrize("manner", SWOLLEN)
def test_a_workbook_that_unpacks_to_far_more_is_refused(written, refusal, monkeypatch, manner):
    monkeypatch.setattr("scenarios.limits.ANY_RATIO_BYTES", 100_000)
    monkeypatch.setattr("scenarios.limits.UNZIP_RATIO", 10)
    content, message = SWOLLEN[manner]
    assert message in refusal(written("day.xlsx", content()))
