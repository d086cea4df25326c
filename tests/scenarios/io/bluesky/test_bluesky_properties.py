import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios import InputError, load_scenario
from scenarios.world import build_world
from tests.scripts import CRE, Path, imported, write

NAMES = "CRE ADDWPT DEST ORIG ALT VS SPD HDG DEL DIRECT LNAV VNAV DELWPT DELRTE DEFWPT POLY "
NAMES += "POLYALT BOX CIRCLE WIND ZONER ZONEDH SCEN PCALL DELAY SCHEDULE IC KL1 PAN"
WORDS = "KL1 KL1 KL1001 * ON OFF 0 1 -1 4 52 52.01 90 -90 180 360 250 1e9 1e999 nan .5 M M0 M5 "
WORDS += "FL FL0 FL999 N52'30'00 E4'99 , ,, ; \\ # ' \" %0 . .. / test 0:0:0 ² \x00 ٣"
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

    def place():
        spread = rng.choice([0.002, 0.1, 1.0])
        return f"{lat + rng.normal() * spread:.5f},{lon + rng.normal() * spread:.5f}"

    def level():
        return f"FL{rng.integers(10, 400)}"

    orders = [
        lambda: f"HDG A {rng.uniform(0, 360):.1f}",
        lambda: f"ALT A {level()} {rng.choice(['', 500, 4000])}",
        lambda: f"SPD A {rng.choice([60, 200, 300, 0.8])}",
        lambda: f"ADDWPT A {place()}",
        lambda: f"ADDWPT A {place()} {level()} {rng.integers(150, 320)}",
        lambda: f"DEST A {place()}",
        lambda: f"{rng.choice(['LNAV', 'VNAV'])} A {rng.choice(['ON', 'ON', 'OFF'])}",
        lambda: f"{rng.choice(['DIRECT', 'DELWPT'])} A A00{rng.integers(1, 4)}",
    ]
    lines = [f"WIND {place()} {rng.integers(360)} 40" for _ in range(rng.choice([0, 0, 1, 2]))]
    lines.append(f"CRE A B744 {lat:.5f} {lon:.5f} {rng.integers(360)} {level()} 250")
    times_s = np.cumsum(rng.choice([0, 0, 0.01, 0.2, 5, 40, 200], 16)).round(2)
    lines += [(time_s, rng.choice(orders)()) for time_s in times_s[:-1]]
    return [*lines, (times_s[-1] + 10, "DEL A")], times_s[-1] + 10


@pytest.mark.parametrize("seed", range(60))
def test_the_engine_flies_any_session_to_its_deletion(folder, seed):
    lines, end_s = random_session(np.random.default_rng(seed))
    assert Path(imported(folder, *lines)).trajectory.end_s == pytest.approx(end_s, abs=2)
