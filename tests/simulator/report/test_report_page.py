"""Drives the report in a browser. Any console message or request fails the test."""

import json
import math
import re

import pytest
from playwright.sync_api import expect

from controllers import Controller, Plan, SetHeading, SetLevel, SetSpeed
from simulator import Simulation, run, write_report
from tests.builders import Once, box, crossing, flight, scenario

HOSTILE = "</script><b>"
# Keeps what each canvas has had written on it since it was last cleared.
READ_CANVASES = """
const pen = CanvasRenderingContext2D.prototype, { fillText, clearRect } = pen;
pen.clearRect = function (...box) { this.canvas.words = []; clearRect.apply(this, box); };
pen.fillText = function (text, left, top) {
  this.canvas.words.push({ text, left, top, width: this.measureText(text).width });
  fillText.call(this, text, left, top);
};"""

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def tab(browser):
    page = browser.new_page(viewport={"width": 1440, "height": 860})
    page.add_init_script(READ_CANVASES)
    page.complaints = []
    page.on("console", lambda message: page.complaints.append(message.text))
    page.on("pageerror", lambda error: page.complaints.append(error.stack))
    page.on("request", lambda one: one.is_navigation_request() or page.complaints.append(one.url))
    return page


@pytest.fixture
def show(tab, tmp_path):
    def open_report(source, address="", against=None):
        tab.goto(write_report(source, tmp_path / "report.html", against=against).as_uri() + address)
        expect(tab.locator("[aria-busy]")).to_have_count(0)
        return tab

    tab.complaints.clear()
    yield open_report
    assert tab.complaints == []


@pytest.fixture(scope="module")
def three():
    """A and B meet at the origin after 800 s, and C passes them 2,000 ft higher."""
    flights = (
        flight("A", (-100, 0), (100, 0)),
        flight("B", (0, -100), (0, 100)),
        flight("C", (100, 50), (-100, 50), level=370),
    )
    return run(scenario(*flights, sectors=[box("W", -100, 50), box("E", 50, 100)]), "none")


def marks(page):
    return page.input_value("#first"), page.input_value("#second")


def words(page, canvas="aircraft"):
    written = page.evaluate("id => document.getElementById(id).words", canvas)
    return [one["text"] for one in written]


def label(page, callsign, lines, canvas="aircraft"):
    written = words(page, canvas)
    return written[written.index(callsign) :][:lines]


def rows(page, table):
    found = page.locator(f"{table} tbody tr").all()
    return [row.locator("th, td").all_text_contents() for row in found]


def loss_pixels(page):
    """How much of the radar picture has the colour of a loss."""
    return page.evaluate("""() => {
        const canvas = document.getElementById("aircraft");
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
        return new Uint32Array(data.buffer).filter((pixel) => pixel === 0xff527aff).length;
    }""")


def test_play_scrub_and_jump_to_a_loss(show, three):
    page = show(three)
    clock = page.locator("#clock")
    assert (clock.inner_text(), marks(page)) == ("0:13:20", ("A", "B"))
    page.get_by_role("button", name="Play").click()
    expect(clock).not_to_have_text("0:13:20")
    page.get_by_role("button", name="Pause").click()

    page.get_by_label("Time", exact=True).fill("600")
    expect(clock).to_have_text("0:10:00")
    assert (page.inner_text("#status"), loss_pixels(page)) == ("3 aircraft", 0)
    assert "0.0 NM in 3 min" in words(page)

    page.click("#moments .loss")
    # They close at 450·√2 kt, so the last 5 NM take 28.3 s.
    assert float(page.input_value("#scrub")) == pytest.approx(800 - 40 / math.sqrt(2), abs=1e-3)
    assert marks(page) == ("A", "B")
    assert page.inner_text("#status") == "3 aircraft · 1 loss"
    assert page.inner_text("#pair-now") == "Now: 5.00 NM and 0 ft."
    assert loss_pixels(page) > 500

    page.select_option("#speed", "1000")
    page.get_by_role("button", name="Play").click()
    expect(clock).to_have_text("0:26:40")
    expect(page.locator("#play")).to_have_text("Play")


@pytest.mark.slow
def test_the_timeline_the_radar_and_the_filters_answer_clicks(show, three):
    page = show(three, "#t=200&flight=C")
    assert (page.inner_text("#clock"), marks(page)) == ("0:03:20", ("C", ""))
    page.fill("#low-level", "360")
    assert page.inner_text("#status") == "1 of 3 aircraft"
    page.fill("#low-level", "")
    page.click("#fit")

    # Fitted, the picture is centred on the origin and 210 NM high, less a margin.
    size = page.locator("#scope").bounding_box()
    per_nm = (min(size["width"], size["height"]) - 28) / 210
    page.click("#scope", position={"x": size["width"] / 2, "y": size["height"] / 2 + 75 * per_nm})
    assert marks(page) == ("B", "")
    page.click("#zoom-in")
    page.click("#fit")
    west = {"x": size["width"] / 2 - 75 * per_nm, "y": size["height"] / 2}
    page.click("#scope", position=west, modifiers=["Shift"])
    assert marks(page) == ("B", "A")

    # C is handed over after 400 s, and handoffs are the third row.
    width = page.locator("#timeline").bounding_box()["width"]
    page.click("#timeline", position={"x": width / 4 + 3, "y": 27})
    assert (page.inner_text("#clock"), marks(page)) == ("0:06:40", ("C", ""))
    page.fill("#search", "handoff")
    assert page.locator("#moments b").all_inner_texts() == ["C", "A"]
    page.uncheck("[data-lane=handoff]")
    expect(page.locator("#no-moments")).to_be_visible()


def test_the_keyboard_alone_will_do_in_a_narrow_window(show, three):
    page = show(three, "#t=0")
    page.set_viewport_size({"width": 360, "height": 700})
    page.keyboard.press("l")
    assert (page.inner_text("#clock"), marks(page)) == ("0:12:52", ("A", "B"))
    page.keyboard.press(".")
    page.locator("#scrub").press("ArrowRight")
    assert page.inner_text("#clock") == "0:13:12"
    page.keyboard.press("Escape")
    assert marks(page) == ("", "")
    page.locator("[data-lane]").last.press("Tab")
    page.keyboard.press("End")
    page.keyboard.press("Enter")
    assert (page.inner_text("#clock"), marks(page)) == ("0:20:00", ("A", ""))
    page.locator("#scope").press(" ")
    expect(page.locator("#play")).to_have_text("Pause")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.set_viewport_size({"width": 1440, "height": 860})


def test_distances_on_the_page_are_those_over_the_ground(show):
    arc = {"to": (62, 12), "arc_deg": 40}
    far_off = flight("FAR", (30, -20), (31, -20))
    flights = flight("A", (60, 8), arc), flight("B", (62, 8), (60, 12), level=370), far_off
    result = run(scenario(*flights, coordinates="geographic"), "none")
    for time_s in (100, 700):
        page = show(result, f"#t={time_s}&flight=A&flight=B")
        one, other = (result.trajectories[name].state_at(time_s)[:2] for name in "AB")
        expect(page.locator("#scrub")).to_have_value(str(time_s))
        shown_nm = float(re.match(r"Now: (\S+) NM and 2,000 ft", page.inner_text("#pair-now"))[1])
        assert shown_nm == pytest.approx(result._map.surface.distance_nm(one, other), abs=0.02)
    assert page.inner_text("#pair-facts").startswith("Always separated")


class Talkative(Controller):
    def plan(self, picture):
        plan = Plan(warnings=["<b>{0}\ud800"])
        if picture.time_s == 900:
            plan.add(SetLevel(HOSTILE, 370, reason=f"<!--<script>{HOSTILE}"))
        return plan


def test_users_text_shows_as_text(show):
    other = "\"'><b>&amp;{{1}}"
    flights = flight(HOSTILE, "<b>", (100, 0)), flight(other, (0, -100), (0, 100))
    names = {"name": HOSTILE, "sectors": [box(HOSTILE, -100, 100)], "fixes": {"<b>": (-100, 0)}}
    page = show(run(scenario(*flights, **names), Talkative))
    page.locator("#losses button").first.click()
    assert marks(page) == (HOSTILE, other)
    assert page.title().startswith(HOSTILE)
    for place in ("h1", "#legend", "#loads", "#losses", "#moments", "#profile", "#inspector h2"):
        assert HOSTILE in page.locator(place).first.text_content(), place
    assert f"level FL370{HOSTILE}: <!--<script>{HOSTILE}" in page.text_content("#clearances")
    assert {HOSTILE, "<b>"} & set(words(page)) == {HOSTILE}
    assert_no_markup(page)


def assert_no_markup(page):
    assert page.locator("b:not(.moment b, .side b), b *").count() == 0
    assert page.locator("script").count() == 2


@pytest.fixture(scope="module")
def over_dover():
    """Two flights that would meet head on over the Strait, five minutes after midnight."""
    flights = (
        flight(HOSTILE, (50.4, 1.5), "<b>NORTH", type="A320"),
        flight("<b>", "<b>NORTH", (50.4, 1.5), type="B738"),
    )
    return scenario(
        *flights,
        coordinates="geographic",
        fixes={"<b>NORTH": (51.6, 1.5)},
        sectors=[{"name": HOSTILE, "boundary": [(50, 0), (52, 0), (52, 3), (50, 3)]}],
        start_utc="2018-08-01T23:59:00Z",
        wind=[{"from_deg": 270, "speed_kt": 30}],
        performance={"model": "openap"},
        safety_nets=["stca", "tcas"],
    )


@pytest.fixture(scope="module")
def resolved(over_dover):
    said = (
        SetLevel(HOSTILE, 330, reason="avoids <b>"),
        SetHeading(HOSTILE, 5, 60),
        SetSpeed(HOSTILE, 440),
    )
    return run(over_dover, Once(*said, at_s=60))


@pytest.mark.slow
def test_a_dated_run_has_utc_coasts_labels_and_the_conflict_behind_a_clearance(show, resolved):
    page = show(resolved)
    assert (page.inner_text("#clock"), page.inner_text("#date")) == ("00:00:00", "UTC 2018-08-02")
    assert marks(page) == (HOSTILE, "<b>")
    page.keyboard.press("Escape")
    page.fill("#scrub", "30")
    assert (page.inner_text("#clock"), page.inner_text("#date")) == ("23:59:30", "UTC 2018-08-01")
    assert label(page, HOSTILE, 3) == [HOSTILE, "350 ", "360° 449"]
    assert "0.0 NM in 4 min" in words(page)
    expect(page.locator("#why")).to_be_hidden()

    page.locator("#moments .clearance").first.click()
    assert page.inner_text("#why-what").startswith(f"00:00:00 {HOSTILE}: level FL330, heading 005")
    assert page.inner_text("#why-reason") == f"{HOSTILE}: avoids <b>"
    # Each has half of 1.2° of latitude, or 36.04 NM, to fly at 449 kt over the ground.
    without, with_it, flown = rows(page, "#misses")
    assert without == ["Without it", "0.00 NM", "0 ft", "00:03:49", "loss"]
    assert (with_it[2], with_it[4], flown[1:]) == ("2,000 ft", "clear", with_it[1:])
    assert "without: 0.00 NM, 0 ft" in words(page)
    page.fill("#scrub", "110")
    callsign, level, cleared, _, _, heading_and_speed = label(page, HOSTILE, 6)
    assert (callsign, level[-1], cleared, heading_and_speed) == (HOSTILE, "↓", "C330", "H005 S440")
    assert "if not cleared: FL350" in words(page)
    for chart, key in {
        "profile": "without",
        "airspeed": "true air",
        "fuel": "planned",
        "wind": "tail",
    }.items():
        assert key in page.locator(f"#{chart} text").all_text_contents()

    page.click("#fit")
    assert {HOSTILE, "<b>NORTH", "51°N"} <= set(words(page, "backdrop"))
    width = page.locator("#scope").bounding_box()["width"]
    names = page.evaluate("document.getElementById('backdrop').words")
    assert all(0 <= one["left"] <= width - one["width"] for one in names)
    assert "coast" in page.locator("#legend li").all_inner_texts()
    assert_no_markup(page)


@pytest.mark.slow
def test_two_runs_play_on_one_clock(show, over_dover, resolved):
    page = show(resolved, against=run(over_dover, "none"))
    assert marks(page) == (HOSTILE, "<b>")
    assert (page.inner_text("#status"), page.inner_text("#status-b")) == (
        "2 aircraft",
        "2 aircraft · 1 loss",
    )
    assert (label(page, HOSTILE, 3)[2], label(page, HOSTILE, 2, "aircraft-b")[1]) == ("C330", " RA")
    ((pair, verdict, in_a, _, in_b, at),) = rows(page, "#other-losses")
    assert (pair, verdict, at) == (f"{HOSTILE} / <b>", "Loss in B only", "00:03:49")
    assert (in_a.endswith("and 2,000 ft"), in_b.startswith("0.00 NM")) == (True, True)
    in_a, in_b = page.inner_text("#pair-facts").splitlines()
    assert (in_a[:19], in_b[:16]) == ("A: Always separated", "B: Loss: 0.00 NM")
    # TCAS has moved both in B.
    assert [row[0] for row in rows(page, "#other-flights")] == [HOSTILE, "<b>"]

    page.click("#scope-b .side")
    assert (page.inner_text("#events-title"), marks(page)) == ("Events of B", (HOSTILE, "<b>"))
    assert page.locator("#profile text.alert").all_text_contents() == ["STCA", "TA", "RA"]
    page.fill("#scrub", "30")
    assert label(page, HOSTILE, 3) == label(page, HOSTILE, 3, "aircraft-b")
    assert_no_markup(page)


@pytest.mark.slow
def test_a_miss_that_is_not_known_is_said_to_be_so(show, tmp_path):
    run(scenario(*crossing()), Once(SetLevel("A", 370, reason="avoids B"), at_s=60)).save(tmp_path)
    (tmp_path / "scenario.toml").unlink()
    page = show(tmp_path)
    assert page.inner_text("#why-note").startswith("The miss with and without it is not known")
    expect(page.locator("#misses")).to_be_hidden()


@pytest.mark.slow
def test_no_meeting_is_drawn_beyond_the_end_of_an_unfinished_run(show):
    simulation = Simulation(scenario(*crossing()), Once(SetLevel("A", 370), at_s=60))
    simulation.advance(100)
    page = show(simulation.result())
    assert rows(page, "#misses")[0] == ["Without it", "0.00 NM", "0 ft", "0:13:20", "loss"]
    assert not [text for text in words(page) if text.startswith("without")]


@pytest.mark.slow
def test_a_frame_that_is_shown_late_opens_as_any_other(show, three):
    page = show(three)
    expected = words(page, "backdrop")
    frame = three.replay(860)._repr_html_().replace('sandbox="allow-scripts"', "hidden")
    page.goto("about:blank")
    page.set_content(f'<body style="margin: 0; overflow: hidden">{frame}')
    page.wait_for_timeout(300)
    page.evaluate("document.querySelector('iframe').hidden = false")
    expect(page.frames[1].locator("[aria-busy]")).to_have_count(0)
    assert words(page.frames[1], "backdrop") == expected


def test_a_run_that_has_not_begun_has_a_page(show):
    page = show(Simulation("demo", "none").result())
    page.keyboard.press("n")
    assert (page.inner_text("#status"), marks(page)) == ("0 aircraft", ("", ""))


def test_a_long_list_of_events_follows_the_replay(show):
    sectors = [box(f"S{number}", 10 * number, 10 * number + 10) for number in range(30)]
    flights = [flight(f"F{n}", (0, 9 * n), (300, 9 * n), entry=n) for n in range(10)]
    page = show(run(scenario(*flights, sectors=sectors, replan_interval_s=1e4), "none"), "#t=0")
    page.click("#later")
    page.keyboard.press("Enter")
    # Each flight is handed over every 80 s, and the first 120 events were listed.
    assert (page.inner_text("#clock"), marks(page)) == ("0:17:20", ("F0", ""))
    page.fill("#scrub", "2400")
    assert page.text_content("#moments [aria-current]") == "0:38:49F9 HandoffS28 → S29"


def test_a_study_shows_its_intervals_sweeps_and_worst_runs(show, small_study):
    page = show(small_study)
    cells = page.locator("#comparison tbody tr").first.locator("th, td").all_inner_texts()
    # Three losses in three runs: Clopper and Pearson's lower bound is 0.025^(1/3).
    assert cells[:3] == ["none, lookahead_s=300", "3\n3 with a loss", "1\n0.292 to 1"]
    assert page.locator("#differences tbody tr").first.locator("td").nth(2).inner_text()[:2] == "−1"
    assert page.locator(".sweep h2").all_inner_texts() == ["Sweep of lookahead_s"]
    assert page.evaluate("[...document.images].map((one) => one.naturalWidth > 0)") == [True] * 2
    assert page.inner_text("h1").startswith(HOSTILE)

    cases = json.loads((small_study / "summary.json").read_text())["controllers"]
    commands = [run["command"] for case in cases for run in case["worst_runs"]]
    assert page.locator("#worst .runs code").all_text_contents() == commands
    page.locator("#worst button").first.press("Enter")
    expect(page.locator("#worst button").first).to_have_text(re.compile("Copied|Selected"))
