"""BlueSky's other names for commands, and the commands that move nothing."""

import re
from collections.abc import Sequence

_SYNONYMS = {
    "CRE": "CREATE",
    "DEL": "DELETE",
    "DELRTE": "DELROUTE",
    "DELWPT": "DELWP",
    "DIRECT": "DIRECTTO DIRTO",
    "HDG": "HEADING TURN",
    "IC": "LOAD OPEN",
    "POLY": "POLYGON",
    "QUIT": "CLOSE END EXIT Q STOP",
    "SCEN": "SCENARIO",
    "SPD": "SPEED",
    "ZONEDH": "DHPZ PZDH PZHEIGHT",
    "ZONER": "PZR PZRADIUS RPZ",
}
_PROPER = {other: name for name, others in _SYNONYMS.items() for other in others.split()}

_DISPLAY = (
    "ADDVIS AIRPORT AIRWAY AWY CALC COL COLOR COLOUR DISP DIST DOC ECHO FILTERALT GETWIND HELP "
    "INSEDIT LABEL LEGEND LINE LINES LISTRTE LSVAR ND PAN PLOT POLYLINE POLYLINES POS PRINT "
    "RUNWAYS SSD SWRAD SYMBOL TRAIL TRAILS VIS ZOOM"
)
_CLOCK = "CONTINUE DATE DT DTMULT FF FIXDT FWD HOLD OP PAUSE REALTIME RT RTF RUN START TIME"
# The monitor always detects, so choosing a detector changes nothing.
_IDLE = frozenset(f"{_DISPLAY} {_CLOCK} ASAS CDMETHOD".split())
_ALWAYS_OFF = ("NOISE", "PERF", "RESO")
_ZOOM = re.compile(r"[+=-]+")


def proper_name(word: str) -> str:
    return _PROPER.get(word.upper(), word.upper())


def moves_nothing(name: str, arguments: Sequence[str]) -> bool:
    """Whether a command is for the display or the clock, or turns off what atcsim lacks."""
    if name in _ALWAYS_OFF:
        return [word.upper() for word in arguments] in ([], ["OFF"])
    return name in _IDLE or bool(_ZOOM.fullmatch(name))
