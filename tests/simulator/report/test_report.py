"""The report as a file, and the figures."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import shapely

from scenarios import InputError, load_scenario
from simulator import load_result, plot, run, write_report
from simulator.output.formatting import miles
from simulator.results.sector_loads import Occupancy, sector_loads
from tests.builders import crossing, flight, scenario


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    metering = [{"at": "ELGAR", "minutes_in_trail": 3}]
    run(load_scenario("demo", overrides={"metering": metering}), "none").save(folder)
    return folder


def test_the_report_is_one_file_that_is_the_same_every_time(atcsim, demo):
    assert atcsim("report", demo) == (0, f"Open {demo / 'report.html'}\n")
    page = (demo / "report.html").read_text(encoding="utf-8")
    assert page == write_report(load_result(demo), "again.html").read_text(encoding="utf-8")
    assert not re.search(r"https?:|\bsrc=|@import|url\(", page)
    assert "Metering violations" in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report", "."], "holds no summary.json"),
        (["report", "DIR", "--out", "summary.json"], "must end in .html"),
        (["export", "DIR", "--out", "a.kml"], "must end in .geojson"),
        (["plot", "DIR", "chart"], "there are map, profile, distance, load, crossings"),
        (["plot", "DIR", "--flight", "ALB110"], "did you mean ALB101?"),
        (["plot", "DIR", "--out", "all.pdf"], "a file holds one figure"),
        (["plot", "DIR", "map", "--out", "map.jpg"], "must end in one of"),
        (["plot", "DIR", "map", "--out", "map.svg", "--format", "pdf"], "does not go with"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(atcsim, demo, arguments, message):
    status, printed = atcsim(*(demo if one == "DIR" else one for one in arguments))
    assert (status, list(Path().iterdir())) == (2, [])
    assert message in printed


def test_a_loss_never_reads_as_the_minimum():
    assert [miles(nm, 5) for nm in (4.99996, 4.994, 5.001)] == ["4.99996 NM", "4.99 NM", "5.00 NM"]


def test_a_drones_distances_have_three_digits_of_its_minimum():
    assert [miles(0.01234, minimum_nm) for minimum_nm in (0.03, 5)] == ["0.0123 NM", "0.01 NM"]


def test_sector_loads_match_a_count_by_position(demo):
    result = load_result(demo)
    times_s = np.arange(0.37, 3300, 7)
    west = np.zeros(len(times_s), dtype=int)
    area = next(slab.area for slab in result._map.slabs if slab.sector == "WEST")
    for one in result.trajectories.values():
        inside = shapely.intersects_xy(area, *one.positions(times_s)[:2])
        west += inside & (times_s >= one.start_s) & (times_s < one.end_s)
    loads = {load.sector: load.occupancy for load in sector_loads(result)}
    changes_s, counts = loads["WEST"]
    assert counts[np.searchsorted(changes_s, times_s) - 1].tolist() == west.tolist()
    assert sum(one.hours for one in loads.values()) == pytest.approx(result.summary["flight_hours"])


def test_a_short_peak_survives_binning():
    occupancy = Occupancy.of([(0, 50), (50, 75), (31, 31.5)])
    assert occupancy.peaks(0, 100, 5).tolist() == [1, 2, 1, 1, 0]
    assert (occupancy.peak, occupancy.peak_time_s) == (2, 31)


def test_every_figure_is_written(atcsim, demo):
    assert atcsim("plot", demo, "--format", "svg", "--out", "all")[0] == 0
    names = {path.name for path in Path("all").iterdir()}
    assert names == {f"{one}.svg" for one in ("map", "profile", "distance", "load", "crossings")}
    for name, start in (("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("b.PDF", b"%PDF")):
        assert atcsim("plot", demo, "distance", "--out", name) == (0, f"Wrote {name}\n")
        assert Path(name).read_bytes().startswith(start)
    assert Path("a.pdf").read_bytes() == Path("b.PDF").read_bytes()


def test_the_distance_figure_is_the_closed_form():
    result = run(scenario(*crossing(), flight("LATE", (0, 0), (9, 0), entry=5000)), "none")
    minutes, distances_nm = plot(result, "distance").axes[0].lines[0].get_data()
    assert distances_nm == pytest.approx(np.abs(minutes * 60 - 800) / 8 * np.sqrt(2))
    assert distances_nm.min() == pytest.approx(0, abs=1e-6)
    with pytest.raises(InputError, match="never in the air together"):
        plot(result, "distance", flights=["A", "LATE"])
    with pytest.raises(InputError, match="no metering restriction"):
        plot(result, "crossings")


def test_the_profile_shows_a_climb_and_takes_any_callsign(tmp_path):
    name, climb = r"_$\bad$", {"to": (100, 0), "flight_level": 380}
    result = run(scenario(flight(name, (0, 0), climb)), "none")
    figure = plot(result, "profile", tmp_path / "profile.svg")
    # 3,000 ft at 1,500 ft/min, and 100 NM at 450 kt.
    expected = np.array([[0, 350], [2, 380], [40 / 3, 380]])
    assert figure.axes[0].lines[0].get_xydata() == pytest.approx(expected)
    assert [text.get_text() for text in figure.legends[0].texts] == [name]


def test_a_map_across_the_antimeridian_is_marked_in_degrees():
    sectors = [{"name": "DATE", "boundary": [(48, 178), (48, -178), (53, -178), (53, 178)]}]
    across = scenario(flight("A", (50, 177), (51, -177)), coordinates="geographic", sectors=sectors)
    axes = plot(run(across, "none"), "map").axes[0]
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert labels[labels.index("180°") - 1 :][:3] == ["179°E", "180°", "179°W"]
    assert {text.get_text() for text in axes.texts} == {"A", "DATE"}


def test_a_study_has_figures_of_its_own(atcsim, small_study):
    assert plot(small_study, "sweep").axes[-1].get_xlabel() == "lookahead_s"
    assert "there are comparison, sweep\n" in atcsim("plot", small_study, "map")[1]
    with pytest.raises(InputError, match="a Monte-Carlo study"):
        load_result(small_study)


def test_each_swept_key_has_a_figure(small_study, tmp_path):
    summary = json.loads((small_study / "summary.json").read_text())
    summary["sweeps"]["ring_nm"] = [60]
    for case in summary["controllers"]:
        case["settings"]["ring_nm"] = 60
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    assert plot(tmp_path, "sweep-2").axes[-1].get_xlabel() == "ring_nm"


def test_a_damaged_or_unfinished_study_is_named_as_such(small_study, tmp_path):
    (tmp_path / "study.json").write_text("{}")
    with pytest.raises(InputError, match="has not finished"):
        write_report(tmp_path)
    summary = json.loads((small_study / "summary.json").read_text())
    summary["controllers"][1]["loss_probability"]["high"] = "0.7"
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(InputError, match=r"damaged at controllers\.1\.loss_probability\.high"):
        write_report(tmp_path)
