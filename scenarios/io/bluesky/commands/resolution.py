"""RESO and its settings, as a controller and its options."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from scenarios.io.bluesky.syntax import arguments as read
from scenarios.io.bluesky.syntax.arguments import Arguments
from scenarios.io.bluesky.syntax.remarks import CommandError, RejectedError

_PLUG_INS = ("EBY", "SSD", "SWARM")
_PRIORITIES = {"FF1": "", "FF2": "cruising", "FF3": "climbing"}
_PRIORITIES |= {"LAY1": "cruising", "LAY2": "climbing"}
_OFF = ("OFF", "OF", "NONE")


class Resolution:
    def __init__(self, settings: dict[str, Any]) -> None:
        """`settings` are the scenario's keys, which it reads the minima from and adds to."""
        self._settings = settings
        self.chosen = self.detects = False
        self._horizontal, self._only_vertical, self._rules = "BOTH", False, ""
        self._factors: dict[str, float] = {}
        self._lists: dict[str, list[str]] = {"ignored": [], "passive": []}
        self.commands: dict[str, Callable[[Arguments], None]] = {
            "ASAS": self._detection,
            "DTLOOK": self._look_ahead,
            "NORESO": partial(self._toggle, "ignored"),
            "PRIORULES": self._priority,
            "RESO": self._method,
            "RESOOFF": partial(self._toggle, "passive"),
            "RFACH": partial(self._factor, "zone_factor", ""),
            "RFACV": partial(self._factor, "vertical_zone_factor", ""),
            "RMETHH": self._horizontal_means,
            "RMETHV": self._vertical_means,
            "RSZONEDH": partial(self._factor, "vertical_zone_factor", "separation_ft"),
            "RSZONER": partial(self._factor, "zone_factor", "separation_nm"),
        }

    def controller(self) -> str:
        """The SPEC of `mvp` with the options that differ from its own."""
        options: dict[str, object] = dict(self._factors)
        if "lookahead_s" in self._settings:
            options["lookahead_s"] = self._settings["lookahead_s"]
        if self._only_vertical or self._horizontal == "SPD":
            options["heading"] = False
        if self._only_vertical or self._horizontal == "HDG":
            options["speed"] = False
        in_layers = self._rules.startswith("LAY") and not self._only_vertical
        if self._horizontal in _OFF and not in_layers:
            options["vertical"] = True
        if priority := _PRIORITIES.get(self._rules):
            options["priority"] = priority
        options |= {name: callsigns for name, callsigns in self._lists.items() if callsigns}
        return ",".join(["mvp", *(f"{key}={json.dumps(value)}" for key, value in options.items())])

    def _method(self, arguments: Arguments) -> None:
        method = arguments.optional("method", str)
        if arguments or method not in (None, "OFF", "MVP", *_PLUG_INS):
            raise RejectedError("it takes the name of a method")
        if method in _PLUG_INS:
            raise CommandError(f"atcsim has no {method}; choose a controller with --controller")
        if method:
            self.chosen = method == "MVP"

    def _detection(self, arguments: Arguments) -> None:
        method = arguments.optional("method", str)
        self.detects |= method not in (None, "OFF") and not arguments

    def _look_ahead(self, arguments: Arguments) -> None:
        time_s = arguments.optional("time", read.seconds)
        if arguments:
            raise CommandError("all aircraft have the same look-ahead")
        if time_s is not None:
            if not 0 < time_s <= 86_400:
                raise CommandError("the time must be above zero and at most a day")
            self._settings["lookahead_s"] = time_s

    def _factor(self, option: str, minimum: str, arguments: Arguments) -> None:
        """A multiple of a minimum, or else a distance."""
        if arguments:
            value = arguments.last("size", lambda word: read.number(word, 1e-3, 1e5))
            usual = {"separation_nm": 5.0, "separation_ft": 1000.0, "": 1.0}[minimum]
            self._factors[option] = float(f"{value / self._settings.get(minimum, usual):.6g}")

    def _horizontal_means(self, arguments: Arguments) -> None:
        if means := _choice(arguments, ("ON", "BOTH", "SPD", "HDG", *_OFF)):
            self._horizontal = means
            self._only_vertical &= means in _OFF

    def _vertical_means(self, arguments: Arguments) -> None:
        if means := _choice(arguments, ("ON", "V/S", *_OFF)):
            self._only_vertical = means not in _OFF
            self._horizontal = "OFF" if self._only_vertical else self._horizontal

    def _priority(self, arguments: Arguments) -> None:
        on = arguments.optional("switch", read.switch)
        self._rules = (_choice(arguments, tuple(_PRIORITIES)) or "") if on else ""

    def _toggle(self, option: str, arguments: Arguments) -> None:
        listed = self._lists[option]
        while arguments:
            if (callsign := arguments.name("callsign")) in listed:
                listed.remove(callsign)
            else:
                listed.append(callsign)


def _choice(arguments: Arguments, choices: tuple[str, ...]) -> str | None:
    if (word := arguments.optional("setting", str)) not in (None, *choices):
        raise RejectedError(f"MVP takes {', '.join(choices)}")
    return word
