"""What a notebook shows, and the tables in pandas."""

import base64
import re
import sys

import pandas as pd
import pytest

from atcsim import InputError, Simulation, load_result, monte_carlo, run
from tests.builders import crossing, flight, scenario

HOSTILE = "<script>$x$"
PAIR = scenario(crossing()[0], flight(HOSTILE, (0, -100), (0, 100)))


def cells(shown):
    text = shown._repr_html_()
    assert "<script" not in text
    assert base64.b64decode(re.search(r'base64,([^"]+)', text)[1]).startswith(b"\x89PNG")
    return re.findall(r"<td>(.*?)</td>", text)


def test_a_result_and_a_picture_show_a_table_and_an_image():
    simulation = Simulation(PAIR, "none")
    simulation.advance(300)
    assert {"A", "&lt;script&gt;$x$", "FL350", "090"} <= {*cells(simulation.picture())}
    # Crossing at 450 kt each, they are within 5 NM for 10 / (450 √2) hours.
    assert {"A", "56.6 s"} <= {*cells(simulation.run())}
    assert cells(simulation.picture()) == []


def test_the_tables_of_a_run_are_those_of_its_files(tmp_path):
    run(PAIR, "none").save(tmp_path, tracks_step_s=100)
    result = load_result(tmp_path)
    for table in ("flights", "losses", "events", "tracks"):
        frame, filed = (
            result.to_dataframe(table, step_s=100),
            pd.read_csv(tmp_path / f"{table}.csv"),
        )
        assert (list(frame), len(frame)) == (list(filed), len(filed))
        numbers = frame.select_dtypes("number")
        pd.testing.assert_frame_equal(numbers, filed[list(numbers)], check_dtype=False, atol=1e-3)
    assert "gap_s" in result.to_dataframe("crossings")
    with pytest.raises(InputError, match="no such table; there are flights"):
        result.to_dataframe("flight")


def test_the_tables_of_a_picture(monkeypatch):
    simulation = Simulation(PAIR, "none")
    simulation.advance(400)
    picture = simulation.picture()
    assert picture.to_dataframe().set_index("callsign").x_nm["A"] == pytest.approx(-50)
    assert picture.to_dataframe("conflicts").least_time_s.tolist() == pytest.approx([800])
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ModuleNotFoundError, match="pip install pandas"):
        picture.to_dataframe()


@pytest.mark.slow
def test_a_study_shows_itself_and_gives_its_tables():
    sweeps = {"separation_nm": [3, 5]}
    study = monte_carlo(PAIR, ["none", "layered"], runs=2, workers=1, sweeps=sweeps)
    assert "layered, separation_nm=3" in cells(study)
    cases = study.to_dataframe("controllers")
    assert cases[["separation_nm", "loss_probability"]].to_numpy().tolist() == [
        [3, 1],
        [3, 0],
        [5, 1],
        [5, 0],
    ]
    assert (cases.loss_probability_low < cases.loss_probability_high).all()
    assert study.to_dataframe().losses_of_separation.sum() == 4
    assert study.to_dataframe("comparisons").loss_probability.tolist() == [-1, -1]


@pytest.mark.slow
def test_the_replay_plays_inside_a_page(browser):
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.set_content(run(PAIR, "none").replay()._repr_html_())
    frame = page.frames[1]
    frame.wait_for_selector("#clock:not(:empty)")
    before = frame.inner_text("#clock")
    frame.click("#play")
    frame.wait_for_function("old => document.querySelector('#clock').innerText !== old", arg=before)
    assert not errors
