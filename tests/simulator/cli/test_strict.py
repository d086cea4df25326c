import re
from pathlib import Path

import pytest

PLUG_IN = """
from atcsim import Controller, Plan, SetLevel

def ask(picture):
    return {answer}

class Bad(Controller):
    def plan(self, picture):
        return ask(picture)
"""


@pytest.mark.parametrize("command", ["run", "solve"])
@pytest.mark.parametrize(
    ("answer", "functions"),
    [
        ("1 / 0", ["plan", "ask"]),
        ("picture.what_if(SetLevel('NOBODY', 350))", ["plan", "ask"]),
        ("Plan([SetLevel('NOBODY', 350)])", []),
        ("None", []),
    ],
)
def test_strict_shows_the_plug_ins_frames_alone(atcsim, command, answer, functions):
    Path("bad.py").write_text(PLUG_IN.format(answer=answer))
    status, printed = atcsim(command, "boundary", "--controller", "bad.py", "--strict")
    assert status == 1
    assert re.findall(r'File ".*", line \d+, in (.*)', printed) == functions
    assert printed.splitlines()[-1].startswith("error: the controller of")
