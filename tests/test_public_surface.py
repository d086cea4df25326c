"""A program written against a release keeps working in every later one."""

import json
from pathlib import Path

import pytest

from tests.public_surface import breaks, surface

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))
SCENARIO = ["scenario", "POSITIONAL_OR_KEYWORD", "required"]
SEED = ["seed", "KEYWORD_ONLY", "0"]
RELEASED = {"run": [SCENARIO, SEED], "atcsim run --strict": "flag"}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_is_gone_or_changed(release):
    assert breaks(json.loads(release.read_text("utf-8")), surface()) == []


def test_additions_pass():
    wider = [SCENARIO, ["quiet", "POSITIONAL_OR_KEYWORD", "False"], SEED]
    assert breaks(RELEASED, RELEASED | {"run": wider, "fork": []}) == []


@pytest.mark.parametrize(
    ("parameters", "why"),
    [
        ([SCENARIO], "seed is gone"),
        ([SCENARIO, ["seed", "KEYWORD_ONLY", "1"]], "the default of seed was 0, and is 1"),
        ([["to", "POSITIONAL_OR_KEYWORD", "1"], SCENARIO, SEED], "scenario has lost its position"),
        ([SCENARIO, SEED, ["out", "KEYWORD_ONLY", "required"]], "out is new and required"),
    ],
)
def test_a_changed_signature_fails(parameters, why):
    assert breaks(RELEASED, RELEASED | {"run": parameters}) == [f"run: {why}"]


def test_a_removal_fails():
    assert breaks(RELEASED, {"run": RELEASED["run"]}) == ["atcsim run --strict is gone"]
