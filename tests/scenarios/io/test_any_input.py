"""Whatever a file holds, it gives a scenario that can be laid out, or an InputError."""

import copy
import json
import random
import re
from contextlib import suppress
from importlib import resources

import pytest

from scenarios import InputError, import_scenario, load_scenario, parse_override, save_scenario
from scenarios.world import build_world
from tests.scenarios.io import (
    test_flights_csv,
    test_geojson,
    test_nest,
    test_so6,
    test_track_sources,
    test_tracks,
    test_workbooks,
)

ROUNDS = 80
WORDS = [
    *("", " ", "0", "-1", "1e308", "1e-320", "9" * 5000, "nan", "inf", "90", "180", "0.001"),
    *("true", "null", "[]", "{}", "[[]]", '""', '"', "\\", "\n", ",", ";", "=", "#", "\x00", "٣"),
    *("0855", "m", "km/h", "465230N", "36,000", "M080", "1e999"),
    *("FL350", "25:61", "23:59:59", "0001-01-01T00:00:00+14:00", "9999-12-31 23:59:59", "\\ud800"),
]
VALUES = [None, True, "", "x", 0, -1, 1e308, 10**400, float("nan"), [], {}, [[]], [None], {"a": {}}]
REPORTS = test_tracks.DAY[:8] + test_tracks.DAY[-6:]
SECTORS = test_geojson.collection(
    test_geojson.feature([test_geojson.SQUARE, test_geojson.HOLE], name="S", min_fl=0, max_fl=400)
)


def garbled(text, rng):
    """With a few words replaced, dropped or repeated, and now and then cut short."""
    words = re.findall(r"[\w.+-]+|.", text, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        solid = [index for index, word in enumerate(words) if word[:1].isalnum()]
        index = rng.choice(solid) if rng.random() < 0.8 else rng.randrange(len(words))
        words[index] = rng.choice(WORDS if rng.random() < 0.7 else words)
    return "".join(words[: rng.randrange(len(words)) if rng.random() < 0.05 else None])


def reshaped(data, rng):
    """JSON with one value, at any depth, of another kind."""
    data = node = copy.deepcopy(data)
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], list | dict) and node[key]) or rng.random() < 0.2:
            node[key] = rng.choice(VALUES)
            return data
        node = node[key]


def flipped(content, rng):
    at = rng.randrange(len(content))
    return content[:at] + bytes([rng.randrange(256)]) + content[at + 1 :]


def limited(rng):
    properties = rng.choice(test_geojson.LIMITS)
    return test_geojson.collection(test_geojson.feature([test_geojson.SQUARE], **properties))


def source(suffix, rng):
    names = [name for name in test_track_sources.SOURCES if name.endswith(suffix)]
    return test_track_sources.SOURCES[rng.choice([one for one in names if one != "states.json"])]


DEMO = (resources.files("scenarios") / "bundled" / "demo.toml").read_text()
SHORT_DEMO = DEMO[: DEMO.index("[[flights]]")] + DEMO[DEMO.rindex("# A descent") :]
FILES = {
    "scenario.toml": lambda rng: garbled(SHORT_DEMO, rng),
    "flights.csv": lambda rng: garbled(test_flights_csv.CLEAN, rng),
    "flights-dated.csv": lambda rng: garbled(test_flights_csv.SAVED["ISO"], rng),
    "flights-utf16.csv": lambda rng: flipped(test_flights_csv.SAVED["UTF-16"], rng),
    "flights.csv.gz": lambda rng: flipped(test_flights_csv.SAVED["gzip"], rng),
    "tracks.csv": lambda rng: garbled(test_tracks.as_csv(REPORTS), rng),
    "tracks.json": lambda rng: json.dumps(reshaped(REPORTS, rng)),
    "tracks-opensky.json": lambda rng: garbled(json.dumps(test_tracks.opensky(REPORTS)), rng),
    "tracks.parquet": lambda rng: flipped(test_tracks.SAVED["dated.parquet"], rng),
    "sectors.geojson": lambda rng: garbled(SECTORS, rng),
    "sectors.json": lambda rng: json.dumps(reshaped(json.loads(SECTORS), rng)),
}
SLOWER_FILES = {
    "sectors-limits.json": lambda rng: garbled(limited(rng), rng),
    "sectors-nested.json": lambda rng: json.dumps(reshaped(json.loads(limited(rng)), rng)),
    "sectors.are": lambda rng: garbled(test_nest.ARE, rng),
    "sectors.sls": lambda rng: garbled(test_nest.SLS, rng),
    "flights-spelt.csv": lambda rng: garbled(rng.choice(test_flights_csv.SPELT), rng),
    "flights.xlsx": lambda rng: flipped(test_workbooks.BOOK, rng),
    "flights-xml.xlsx": lambda rng: test_workbooks.repacked(
        test_workbooks.BOOK, lambda xml: garbled(xml, rng)
    ),
    "tracks.so6": lambda rng: garbled(test_so6.DAY, rng),
    "tracks-source.csv": lambda rng: garbled(source(".csv", rng)[:600], rng),
    "tracks-source.json": lambda rng: json.dumps(reshaped(json.loads(source(".json", rng)), rng)),
}


def loaded(path, rng):
    if path.name.startswith("sectors"):
        if path.name in ("sectors.geojson", "sectors.json"):
            return load_scenario("boundary", sectors=path)
        (flights := path.with_name("over.csv")).write_text(test_flights_csv.SPELT[0])
        if path.suffix == ".sls":
            path.with_suffix(".are").write_text(test_nest.ARE)
        return load_scenario(flights, sectors=path)
    readings = ["recorded", "direct", "planned"] if path.name.startswith("tracks") else [None]
    above_fl = rng.choice([None, None, 350]) if readings[0] else None
    return import_scenario(path, reading=rng.choice(readings), above_fl=above_fl)


@pytest.mark.parametrize(
    "name", [*FILES, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOWER_FILES)]
)
def test_a_damaged_file_gives_a_scenario_or_a_clear_error(written, tmp_path, name):
    rng, messages = random.Random(name), []
    for _ in range(ROUNDS):
        try:
            scenario = loaded(written(name, (FILES | SLOWER_FILES)[name](rng)), rng)
            build_world(scenario)
        except InputError as error:
            messages += str(error).splitlines()
        else:
            if rng.random() < 0.1:
                save_scenario(scenario, tmp_path / "saved.toml")
                assert load_scenario(tmp_path / "saved.toml") == scenario
    assert messages
    assert [line for line in messages if not line.isprintable() or len(line) > 800] == []


def test_any_value_at_any_key_gives_a_scenario_or_a_clear_error():
    rng, base = random.Random(0), load_scenario("boundary")
    keys = [*base.model_dump(), "flights.0.route.1.to", "sectors.0.holes", "uncertainty.preset"]
    refused = 0
    for _ in range(2 * ROUNDS):
        data = reshaped(base.model_dump(mode="json"), rng)
        with suppress(InputError):
            data.update(
                [parse_override(f"{rng.choice(keys)}={rng.choice(WORDS)}")][: rng.randrange(2)]
            )
        try:
            build_world(base.with_overrides(data))
        except InputError:
            refused += 1
    assert 0 < refused < 2 * ROUNDS
