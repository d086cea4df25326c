import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import InputError, load_scenario
from scenarios.world import build_world
from tests.scripts import CRE, Path, imported, write

NAMES = "CRE ADDWPT DEST ORIG ALT VS SPD HDG DEL DIRECT LNAV VNAV DELWPT DELRTE DEFWPT POLY "
NAMES += "POLYALT BOX CIRCLE WIND ZONER ZONEDH SCEN PCALL DELAY SCHEDULE IC KL1 PAN "
NAMES += "AT ATALT ATSPD ATDIST ADDWAYPOINTS ADDWPTMODE AFTER BEFORE MOVE CRECONFS SYN AREA TAXI "
NAMES += "HOLD RESO RFACH RSZONER DTLOOK NORESO RTA BANK CRUISESPD GROUP CRECMD INSIDE PERF SEED"
NAMES += " NOISE TRAFGEN"
WORDS = "KL1 KL1 KL1001 * ON OFF 0 1 -1 4 52 52.01 90 -90 180 360 250 1e9 1e999 nan .5 M M0 M5 "
WORDS += "FL FL0 FL999 N52'30'00 E4'99 , ,, ; \\ # ' \" %0 . .. / test 0:0:0 ² \x00 ٣ "
WORDS += "DO ALT DEL MVP FLYTURN TURNSPD TURNRAD TAKEOFF SIMPLE 1/1 SRC DRN SEGM9 FLOW GAIN"
commands = st.builds(
    lambda time_s, name, words: (time_s, " ".join([name, *words])),
    st.sampled_from([0, 0, 0.01, 30, 600]),
    st.sampled_from(NAMES.split()),
    st.lists(st.sampled_from(WORDS.split()) | st.text("0123456789.-'NEM", max_size=5), max_size=8),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("scn")


@given(st.lists(commands, max_size=25))
def test_any_commands_give_a_scenario_or_an_error(folder, lines):
    with contextlib.suppress(InputError):
        scenario = load_scenario(write(folder / "test.scn", CRE, *lines))
        assert len(build_world(scenario).flights) == len(scenario.flights) > 0


@given(st.binary(max_size=200) | st.text("0:>.,;\\#\n CRE", max_size=200).map(str.encode))
def test_any_bytes_give_a_clear_error(folder, content):
    (folder / "bytes.scn").write_bytes(content)
    with pytest.raises(InputError, match=r"bytes\.scn: "):
        load_scenario(folder / "bytes.scn")


def random_session(rng):
    """Valid commands at awkward moments: together, a blink apart, and in the middle of turns."""
    lat, lon = rng.uniform(-80, 80), rng.uniform(-180, 180)
    drone, on_the_ground = rng.random(2) < 0.3
    speeds = [0, 5, 30] if drone else [0, 60, 200, 300, 0.8]

    def place():
        spread = rng.choice([0.002, 0.1, 1.0]) / (30 if drone else 1)
        return f"{lat + rng.normal() * spread:.5f},{lon + rng.normal() * spread:.5f}"

    def level():
        return rng.integers(400) if drone else f"FL{rng.integers(10, 400)}"

    orders = [
        lambda: f"HDG A {rng.uniform(0, 360):.1f}",
        lambda: f"ALT A {level()} {rng.choice(['', 500, 4000])}",
        lambda: f"SPD A {rng.choice(speeds)}",
        lambda: f"ADDWPT A {place()}",
        lambda: f"ADDWPT A {place()} {level()} {rng.choice(speeds)}",
        lambda: f"ADDWPT A {rng.choice(['FLYOVER', 'FLYBY', 'TURNSPD 10', 'TURNRAD 1'])}",
        lambda: f"A ATALT {level()} A HDG {rng.integers(360)}",
        lambda: f"DEST A {place()}",
        lambda: f"{rng.choice(['LNAV', 'VNAV'])} A {rng.choice(['ON', 'ON', 'OFF'])}",
        lambda: f"{rng.choice(['DIRECT', 'DELWPT'])} A A00{rng.integers(1, 4)}",
    ]
    wind_kt = 3 if drone else 40
    lines = [
        f"WIND {place()} {rng.integers(360)} {wind_kt}" for _ in range(rng.choice([0, 0, 1, 2]))
    ]
    kind, speed = ("M600", 20) if drone else (rng.choice(["A320", "B744"]), 250)
    state = "0 0" if on_the_ground else f"{level()} {speed}"
    lines.append(f"CRE A {kind} {lat:.5f} {lon:.5f} {rng.integers(360)} {state}")
    times_s = np.cumsum(rng.choice([0, 0, 0.01, 0.2, 5, 40, 200], 16)).round(2)
    lines += [(time_s, rng.choice(orders)()) for time_s in times_s[:-1]]
    return [*lines, (times_s[-1] + 10, "DEL A")], times_s[-1] + 10


@pytest.mark.parametrize("seed", range(60))
def test_the_engine_flies_any_session_to_its_deletion(folder, seed):
    lines, end_s = random_session(np.random.default_rng(seed))
    scenario = imported(folder, *lines)
    # The engine takes a wind's effect as steady over a piece, which tells on a slow drone.
    within_s = 10 if scenario.wind and scenario.flights[0].type == "M600" else 2
    assert Path(scenario).trajectory.end_s == pytest.approx(end_s, abs=within_s)
