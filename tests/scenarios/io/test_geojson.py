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
