"""BlueSky's other names for commands, and the commands that move nothing."""

import re
from collections.abc import Sequence

_SYNONYMS = {
    "ADDWPT": "WPTYPE",
    "ASAS": "CDMETHOD",
    "BANK": "BANKLIM",
    "CRE": "CREATE",
    "DEL": "DELETE",
    "DELRTE": "DELROUTE",
    "DELWPT": "DELWP",
    "DIRECT": "DIRECTTO DIRTO",
    "FF": "FWD",
    "HDG": "HEADING TURN",
    "HOLD": "PAUSE",
    "IC": "LOAD OPEN",
    "OP": "CONTINUE RUN START",
    "PLUGINS": "PLUGIN PLUG-IN PLUG-INS",
    "POLY": "POLYGON",
    "QUIT": "CLOSE END EXIT Q STOP",
    "RFACH": "HRESOFAC HRFAC RESOFACH",
    "RFACV": "RESOFACV",
    "RSZONEDH": "RESOZONEDH",
    "RSZONER": "RESOZONER",
    "SCEN": "SCENARIO",
    "SPD": "SPEED",
    "SYN": "SYNTHETIC",
    "ZONEDH": "DHPZ PZDH PZHEIGHT",
    "ZONER": "PZR PZRADIUS RPZ",
}
_PROPER = {other: name for name, others in _SYNONYMS.items() for other in others.split()}

CREATING = ("CRE", "CRECONFS", "INSIDE", "MCRE", "SYN", "TRAFGEN")
LINES = ("LINE", "LINES", "POLYLINE", "POLYLINES")
STOPS = ("HOLD", "IC", "QUIT", "RESET")
RESUMING = ("FF", "OP")

_DISPLAY = (
    "ADDVIS AIRPORT AIRWAY AIRWAYS AWY CALC COL COLOR COLOUR DEBUG DISP DIST DOC ECHO FILTERALT "
    "GETWIND HELP INSEDIT LABEL LEGEND LINE LINES LISTRTE LSVAR MAGVAR ND PAN PERFSTATS PLOT "
    "POLYLINE POLYLINES POS PRINT RUNWAYS SSD SWRAD SYMBOL TRAIL TRAILS VIS ZOOM "
    "? MAGDEC MAGDECL MAKEDOC PERFDATA PERFINFO VAR"
)
_CLOCK = "ADDNODES DATE DT DTMULT FF FIXDT OP REALTIME RT RTF TIME"
_LOGS = "CRELOG DATALOG DUMPRTE EXP METRICS SAVE SAVEIC"
# Loading a plug-in does nothing by itself. BlueSky 1.1.1 never reads the other two settings.
_IDLE = frozenset(f"{_DISPLAY} {_CLOCK} {_LOGS} PLUGINS DTNOLOOK THR".split())
_ZOOM = re.compile(r"[+=-]+")

# Commands of TMX, BlueSky's forerunner, and of early versions. BlueSky 1.1.1 does nothing on them.
_OBSOLETE = (
    "ADSB ASA_ASAS ASA_RESO ASA_ZONEDH ASA_ZONER BGPASAS CRZALT CRZSPD DELALT DFFLEVEL DTCPAMBR "
    "DTCPCYAN DTCPRED DTLOOKINT DTREACT DTREACTNO DZONEDH DZONER FFLEVEL FF_ISOALT FF_SNAP FILTAMB "
    "FILTCONF FILTRED FILTTAMB FILTTRED FR GRAB HDGREF LIMPERF MOVIE NAVDB NAVDT NAVTYPE PREDASAS "
    "PZ RADARDT RECONACTRTE RENAME RESONR RETYPE ROUTE RRING SNAV SWNLRPASAS SWSTOPRESO SWTAXI "
    "TRAFLOGDT TRAFRECDT TREACT TREACTNO WINDGRID"
)
OBSOLETE = frozenset(_OBSOLETE.split())


def proper_name(word: str) -> str:
    return _PROPER.get(word.upper(), word.upper())


def moves_nothing(name: str, arguments: Sequence[str]) -> bool:
    """Whether a command is for the display, the clock or a log, such as SNAPLOG ON."""
    switches_log = name.endswith("LOG") and "".join(arguments[:1]).upper() in ("ON", "OFF", "ADD")
    return name in _IDLE or switches_log or bool(_ZOOM.fullmatch(name))
