import pytest

from controllers import SpecError, load_controller
from simulator import run
from tests.builders import events

PLUG_IN = """
from __future__ import annotations
from controllers import Controller, ControllerOptions, Plan

class Mine(Controller):
    class Options(ControllerOptions):
        gain: float = 1.0
        mode: str = "calm"
        order: list[list[str]] = []

    def plan(self, picture):
        return Plan()

class Other: ...
"""


@pytest.fixture
def plug_in(tmp_path):
    (tmp_path / "mine.py").write_text(PLUG_IN)
    return tmp_path / "mine.py"


def test_options_are_typed_and_may_hold_commas(plug_in):
    options = load_controller(
        f'{plug_in}:Mine,gain=2,order=[["A","B"],["C","D"]], mode=wild'
    ).options
    assert (options.gain, options.mode, options.order) == (2.0, "wild", [["A", "B"], ["C", "D"]])
    assert load_controller("cvac,coordinated=false").options.coordinated is False


def test_a_file_with_one_controller_needs_no_class_name(plug_in):
    assert type(load_controller(str(plug_in))).__name__ == "Mine"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("cvacc", "no controller named 'cvacc'; did you mean cvac"),
        ("cvac,cordinated=false", "no option cordinated; did you mean coordinated"),
        ("cvac,margin_nm=wide", "option margin_nm: .*number"),
        ("cvac,coordinated", "KEY=VALUE"),
        ("missing.py:Mine", "no such file"),
        ("{}:Mien", "has no Mien; did you mean Mine"),
        ("{}:Other", "not a subclass"),
    ],
)
def test_a_bad_spec_names_its_fault(plug_in, spec, message):
    with pytest.raises(SpecError, match=message):
        load_controller(spec.format(plug_in))


@pytest.mark.parametrize(
    ("code", "message"), [("def (", "SyntaxError"), ("\nimport nothing", "line 2")]
)
def test_a_broken_file_names_its_line(plug_in, code, message):
    plug_in.write_text(code)
    with pytest.raises(SpecError, match=message):
        load_controller(f"{plug_in}:Mine")


def test_a_failure_names_the_plug_ins_own_line(tmp_path):
    (tmp_path / "lost.py").write_text(
        "from controllers import Controller\n"
        "class Lost(Controller):\n"
        "    def plan(self, picture):\n"
        "        picture['NOBODY']\n"
    )
    result = run("boundary", str(tmp_path / "lost.py"))
    assert events(result, "failure")[0].detail == "KeyError: 'NOBODY' (lost.py, line 4)"
