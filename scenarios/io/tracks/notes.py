"""Says what the cleaning of tracks did."""

from collections import Counter

from scenarios.text.messages import counted

# Each kind of dirt, with what is counted and the note about it.
_CLEANED = {
    "ground": ("report", "dropped {} on the ground"),
    "geometric": ("report", "dropped {} with only a geometric altitude"),
    "incomplete": ("report", "dropped {} with no time, aircraft, position or altitude"),
    "backwards": ("segment", "dropped {} running backwards in time"),
    "copied": ("segment", "dropped {} that the file already had"),
    "repeated": ("report", "dropped {} with a duplicate time"),
    "unsorted": ("report", "sorted {} out of order"),
    "nameless": ("report", "gave {} with no callsign the aircraft's nearest one, or its icao24"),
    "garbled": ("report", "gave {} with a garbled callsign that of the reports around"),
    "frozen": ("frozen position", "removed {}"),
    "spike": ("spike", "removed {} in position or altitude"),
    "standstill": ("segment", "cut out {} too long and slow to be flown, as between two flights"),
    "hovering": (
        "part",
        "cut out {} under 100 kt above FL245: nothing flies so slowly there",
    ),
    "jump": ("jump", "cut tracks at {} that no aircraft can make; either side may be the true one"),
    "double": ("track", "cut back {} of a flight that had a longer one at the same time"),
    "alias": ("brief track", "dropped {} filling a gap in another, as under a garbled name"),
    "scrap": ("scrap", "dropped {} of under a minute that the cuts left"),
    "stuck": ("flight", "kept {} standing still above FL245 whose ground speed says otherwise"),
    "speedless": ("flight", "took the speed of {} with no groundspeed from the positions"),
}


def cleaning_notes(counts: Counter[str]) -> list[str]:
    return [
        note.format(counted(counts[kind], noun))
        for kind, (noun, note) in _CLEANED.items()
        if counts[kind]
    ]
