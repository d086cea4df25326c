"""Generated flights are separated as they appear."""

import pytest

from scenarios import generate
from scenarios.generators import synthetic
from scenarios.generators.appearing import Passage, separated
from simulator import run

LEVELS = (330, 340, 350, 360)


def eastbound(place, entry_s, start, level=350):
    return Passage(place, entry_s, start, start + 100, 450, level)


@pytest.mark.parametrize(
    ("second", "level"),
    [
        (eastbound(1, 0, 4.9j), 340),
        (eastbound(1, 0, 5.1j), 350),
        (eastbound(1, 0, 0j, level=360), 360),
        (Passage(1, 0, 20 + 0j, -80 + 0j, 450, 350), 340),
        (Passage(1, 0, 40 + 0j, -60 + 0j, 450, 350), 350),
        (Passage(1, 0, 5.6 - 5.6j, 5.6 + 90j, 450, 350), 340),
        (eastbound(1, 400, 50 + 4j), 340),
        (eastbound(1, 400, 0j), 350),
        (eastbound(0, 800, 100 + 1j), 340),
    ],
)
def test_only_a_flight_that_would_appear_too_close_gets_another_level(second, level):
    first = eastbound(0, 0, 0j)
    assert separated([first, second], LEVELS) == [first, second._replace(level=level)]


def test_with_no_level_free_a_flight_keeps_its_own():
    stack = separated([eastbound(place, 0, 0j) for place in range(5)], LEVELS)
    assert [one.level for one in stack] == [350, 340, 360, 330, 350]


def test_dense_random_traffic_appears_separated_and_is_otherwise_as_drawn(monkeypatch):
    options = {"seed": 2, "density": 1500, "hours": 0.2}
    mended = generate("random", 40, **options)
    monkeypatch.setattr(synthetic, "separated", lambda passages, levels: passages)
    drawn = generate("random", 40, **options)
    assert run(drawn, "none").summary["losses_at_entry"] > 0
    assert run(mended, "none").summary["losses_at_entry"] == 0
    for one, other in zip(mended.flights, drawn.flights, strict=True):
        assert one.model_copy(update={"flight_level": other.flight_level}) == other
