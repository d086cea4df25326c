"""Figures say where on Earth and when a run was."""

import pytest

from scenarios import save_scenario
from simulator import plot, run, solve
from simulator.output import style
from tests.builders import crossing, flight, scenario


def ticks(axes):
    low, high = axes.get_xlim()
    shown = zip(axes.get_xticks(), axes.get_xticklabels(), strict=True)
    return {label.get_text(): place for place, label in shown if low <= place <= high}


def test_time_axes_are_marked_at_round_times_of_day():
    keys = {"fixes": {"X": (0, 0)}, "metering": [{"at": "X", "minutes_in_trail": 1}]}
    flights = flight("A", (-100, 0), "X", (100, 0)), flight("B", (0, -100), "X", (0, 100))
    result = run(scenario(*flights, start_utc="2024-03-01T09:57:30+01:00", **keys), "none")
    for name in ("profile", "distance", "load", "crossings"):
        assert plot(result, name).axes[-1].get_xlabel().endswith("(UTC on 2024-03-01)")
    # The data stays in minutes since the start.
    marks = ticks(plot(result, "profile").axes[0])
    assert [marks["09:00"], marks["09:20"]] == pytest.approx([2.5, 22.5])


def test_a_solution_the_terminal_and_a_notebook_are_in_utc_too(atcsim, monkeypatch, tmp_path):
    keys = {
        "metering": [{"at": (0, 0), "minutes_in_trail": 1}],
        "start_utc": "2024-03-01T09:00:00Z",
    }
    dated = scenario(*crossing(), **keys)
    save_scenario(dated, "dated.toml")
    # They meet after 800 s, and the last 5 NM take 28.3 s.
    for command in ("run", "solve"):
        _, printed = atcsim(command, "dated.toml", "--controller", "none")
        assert all(part in printed for part in ("Start UTC", "09:12:52", "at 09:13:20 UTC"))
    assert "09:12:52 UTC" in run(dated, "none")._repr_html_()
    figures = {}
    monkeypatch.setattr(
        style, "write_figure", lambda one, path, *_: figures.update({path.name: one})
    )
    solve(dated, "none").save(tmp_path / "solved")
    assert figures["crossings.png"].axes[0].get_xlabel().endswith("(UTC on 2024-03-01)")


def test_an_axis_that_passes_midnight_gives_the_dates():
    result = run(scenario(*crossing(), start_utc="2023-12-31T23:50:00Z"), "none")
    marks = ticks(plot(result, "load").axes[0])
    assert [marks["23:55\n2023-12-31"], marks["00:00\n2024-01-01"]] == pytest.approx([5, 10])


def test_a_map_of_the_channel_has_coasts_and_a_border_with_their_credit():
    channel = scenario(flight("A", (51.5, 0), (50.5, 4)), coordinates="geographic")
    figure = plot(run(channel, "none"), "map")
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["as filed", "coast", "country border"]
    assert "Natural Earth" in figure.axes[0].texts[-1].get_text()
