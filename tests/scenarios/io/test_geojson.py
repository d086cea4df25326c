import json

import pytest

from scenarios import load_scenario, save_scenario
from scenarios.model.keys import SectorSpec
from simulator import run
from tests.builders import flight, scenario

SQUARE = [[6, 45], [10, 45], [10, 48], [6, 48], [6, 45]]
HOLE = [[7, 46], [8, 46], [8, 47], [7, 46]]


def feature(*polygons, **properties):
    geometry = {"type": "MultiPolygon", "coordinates": polygons}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


@pytest.fixture
def traffic(tmp_path):
    """Saves geographic flights, by default one over Switzerland."""

    def save(*route):
        flights = flight("A", *(route or [(46.8, 7.5), (47.1, 8.6)]))
        save_scenario(scenario(flights, coordinates="geographic"), tmp_path / "traffic.toml")
        return tmp_path / "traffic.toml"

    return save


def test_polygons_become_slabs_in_lat_and_lon(written, traffic):
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [7, 46]}}
    upper = feature([SQUARE, HOLE], [HOLE], Name="UPPER", MIN_FL="FL245", max_fl="UNL")
    read = load_scenario(traffic(), sectors=written("s.geojson", collection(upper, point)))
    square, hole = ([(lat, lon) for lon, lat in ring[:-1]] for ring in (SQUARE, HOLE))
    assert read.sectors == (
        SectorSpec(name="UPPER", boundary=square, holes=[hole], floor_fl=245),
        SectorSpec(name="UPPER", boundary=hole, floor_fl=245),
    )
    assert "skipped 1 feature" in read.notes[0]


def test_sectors_file_is_found_beside_the_scenario(written, traffic):
    written("s.geojson", collection(feature([SQUARE], code="LSAS")))
    path = written("both.toml", 'sectors_file = "s.geojson"\n' + traffic().read_text())
    assert [sector.name for sector in load_scenario(path).sectors] == ["LSAS"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (collection(feature([SQUARE], name="A", min_fl=300, max_fl=200)), "(A): the ceiling is"),
        (collection(feature([SQUARE], maxx_fl=200)), "did you mean max_fl?"),
        (collection(feature([[[6, 95], *SQUARE]])), "positions are [longitude, latitude]"),
        (collection(feature([SQUARE[:2]])), "a ring has 2 positions"),
        (collection(feature([SQUARE]), crs={"properties": {"name": "EPSG:3857"}}), "in WGS-84"),
        (collection(), "gives no sectors"),
        (collection(feature([SQUARE]))[:-9], "ends too soon"),
        ("[1, 2]", "is not GeoJSON"),
    ],
)
def test_faults_are_named(written, traffic, refusal, text, message):
    assert message in refusal(traffic(), sectors=written("s.geojson", text))


@pytest.mark.slow
def test_every_eurocontrol_file_loads_and_owns_swiss_traffic(public_data, traffic):
    owners = {}
    for path in (public_data / "eurocontrol").glob("*.geojson"):
        result = run(load_scenario(traffic(), sectors=path), "none")
        assert result.summary["uncontrolled_hours"] == 0
        assert not [note for note in result.summary["notes"] if "overlap" in note]
        owners[path.name] = result.flights[0].first_sector
    assert owners == {"ansps_ace_406.geojson": "Skyguide", "ir-524.geojson": "SWITZERLAND UIR"}


@pytest.mark.slow
def test_oakland_oceanic_spans_the_antimeridian(public_data, traffic):
    firs = public_data / "eurocontrol" / "ir-524.geojson"
    result = run(load_scenario(traffic((20, 178), (20, -178)), sectors=firs), "none")
    assert "OAKLAND" in result.flights[0].first_sector
    assert (result.summary["uncontrolled_hours"], result.summary["handoffs"]) == (0, 0)


def limit(value, unit, datum=1):
    return {"value": value, "unit": unit, "referenceDatum": datum}


LIMITS = [
    {"lower": 65, "upper": 195},
    {"lower": 6500, "upper": 19500},
    {"lower": 6500, "upper": 195},
    {"Floor": "6,500 ft AMSL", "Ceiling": "FL 195"},
    {"min_fl": "6500ft", "max_fl": "F195"},
    {"lowerLimit": limit(6500, 1.0), "upperLimit": limit(195, 6, 2)},
    {"lowerLimit": json.dumps(limit(1981.2, 0)), "upperLimit": json.dumps(limit(195, 6))},
    {"lowerCeiling": limit(6500, "FT", "MSL"), "upperCeiling": limit(195, "FL", "STD")},
    {"LOWER_VAL": 6500, "LOWER_UOM": "FT", "UPPER_VAL": 195, "UPPER_UOM": "FL"},
    {"min_alt_m": 1981.2, "max_alt_m": 5943.6},
    {"bottom": 1981.2, "top": 5943.6, "unit": "m"},
    {"FL_MIN": "065", "FL_MAX": "195", "unit": "Zurich ACC"},
    {"MIN_FLIGHT": 65, "MAX_FLIGHT": 195},
    {"fl_from": 65, "fl_to": 195, "from": "2024-03-01"},
    {"levels": [65, 195]},
    {"Vertical limits": "6.500 ft - FL195"},
    {"lowerLimit": 1981.2, "upperLimit": 5943.6, "uomDimensions": "M"},
    {"limits": {"lower": "FL65", "upper": "FL195"}},
    {"min_fl": 65, "max_fl": 195, "lower_ft": 6500, "upper": 19500},
]


@pytest.fixture
def read(written, traffic):
    def sectors(*features):
        return load_scenario(traffic(), sectors=written("s.geojson", collection(*features)))

    return sectors


@pytest.mark.parametrize("properties", LIMITS, ids=range(len(LIMITS)))
def test_vertical_limits_under_any_usual_name_and_unit(read, properties):
    found = read(feature([SQUARE], designator="TMA", **properties))
    assert [(one.name, one.floor_fl, one.ceiling_fl) for one in found.sectors] == [("TMA", 65, 195)]
    assert "ignored" not in " ".join(found.notes)


@pytest.mark.parametrize(
    ("properties", "note"),
    [
        ({"lower": 0, "upper": 245}, 'read bare numbers of "upper" as flight levels'),
        ({"lower": "1500 ft AGL"}, 'took heights above the ground in "lower" for altitudes'),
        ({"lowerLimit": limit(1500, 1, 0)}, "took heights above the ground"),
        ({"levels": [245, 345, 660]}, 'ignored "levels"'),
        ({"LL": 65, "UL": 195}, 'ignored "LL", "UL", and left those sectors unlimited'),
        ({"techo": "FL195"}, 'ignored "techo"'),
        ({"base": "Payerne"}, 'ignored "base"'),
        ({"max_fl": 195, "upper": 245}, 'ignored "upper"'),
    ],
)
def test_a_property_that_may_bear_on_the_result_is_noted(read, properties, note):
    assert note in " ".join(read(feature([SQUARE], name="A", **properties)).notes)


def test_heights_in_the_positions_are_noted(read):
    raised, flat = ([[*corner, height] for corner in SQUARE] for height in (3000, 0))
    assert "ignored the heights" in read(feature([raised])).notes[0]
    assert not read(feature([flat])).notes


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ([{"max_fl": 19500}], "max_fl 19500 is no flight level"),
        ([{"upper": 500}, {"upper": 4500}], "upper 500 may be in feet or a flight level"),
        ([{"upper": 195, "top": 245}], "upper and top disagree"),
        ([{"upperLimit": limit(195, 3)}], "has the unit 3"),
        ([{"upper": "by NOTAM"}], 'upper must be a number, not "BY NOTAM"'),
    ],
)
def test_a_limit_that_is_unclear_is_refused(written, traffic, refusal, properties, message):
    text = collection(*(feature([SQUARE], **one) for one in properties))
    assert message in refusal(traffic(), sectors=written("s.geojson", text))


def band(west, east):
    return [[west, 30], [east, 30], [east, 60], [west, 60]]


SEAM = [[170, 30], [180, 28], [-180, 28], [-170, 30], [-170, 60], [-180, 62], [180, 62], [170, 60]]


@pytest.mark.parametrize(
    ("ring", "covers_switzerland"),
    [
        (band(-180, 180), True),
        (band(-180, 180)[::-1], True),
        ([[-180, -90], [180, -90], [180, 90], [-180, 90]], True),
        ([[-180, 0], [180, 0], [180, 60], [0, 70], [-180, 60]], True),
        ([[-170, 30], [170, 30], [170, 60], [0, 60], [-170, 60]], True),
        (band(-130, 60), True),
        (band(-180, 20)[::-1], True),
        (band(120, -120), False),
        (band(170, -170), False),
        (band(170, -170)[::-1], False),
        (band(170, -180), False),
        (SEAM, False),
    ],
    ids=range(12),
)
def test_a_long_edge_follows_the_rfc_where_that_is_plainly_meant(read, ring, covers_switzerland):
    found = read(feature([ring], name="A"))
    assert (run(found, "none").summary["uncontrolled_hours"] == 0) == covers_switzerland
    if ring is not SEAM:
        assert ("go the short way" in " ".join(found.notes)) != covers_switzerland
