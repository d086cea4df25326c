"""One sector's controller, kept at arm's length: a plug-in may fail, and the run goes on."""

import time
import warnings
from collections.abc import Callable
from copy import copy, deepcopy
from typing import TypeVar

from airspace.compiling import compiling_s
from airspace.intent.flight import Flight
from controllers import Clearance, ClearanceError, Controller, Picture, Plan, Request
from controllers.api.registry import WrongAnswerError, describe
from scenarios.text.messages import counted
from simulator.results.events import Event
from simulator.results.result import Result
from simulator.results.transcript import Answer, transcribed

Reply = TypeVar("Reply")


class ControllerError(RuntimeError):
    """A controller's failure in a strict run."""


class ControllerWarning(UserWarning):
    """A controller has failed, and the aircraft have flown on without it."""


class ControllerHost:
    """Calls a controller, and lets through only the clearances that can be flown."""

    def __init__(self, name: str, controller: Controller, log: list[Event], strict: bool) -> None:
        self.name = name
        self.calls = 0
        self.seconds = 0.0
        self.longest_call_s = 0.0
        self.answers: list[Answer] = []
        self.controller, self._log, self._strict = controller, log, strict
        self._standing_warnings: list[str] = []

    def forked(self, log: list[Event], copies: dict[int, object]) -> "ControllerHost":
        """`copies` is `deepcopy`'s memory, so that what two controllers share stays shared."""
        host = copy(self)
        host._log, host.answers = log, self.answers.copy()
        try:
            host.controller = deepcopy(self.controller, copies)
        except Exception as error:
            raise TypeError(
                f"the controller of {self.name} cannot be copied for a fork ({error}); "
                "give it a __deepcopy__ that says what the two may share"
            ) from error
        return host

    def plan(self, picture: Picture) -> Plan:
        plan = self._call(picture, lambda: _checked(self.controller.plan(picture)))
        if plan is None:
            return Plan()
        for warning in plan.warnings:
            if warning not in self._standing_warnings:
                event = Event(picture.time_s, "controller_warning", self.name, detail=warning)
                self._log.append(event)
        self._standing_warnings = plan.warnings.copy()
        if not plan.clearances:
            return plan
        flyable = []
        flights: dict[str, Flight] = {}
        for clearance in plan:
            try:
                _apply(picture, clearance, flights)
            except ClearanceError as error:
                what = f"{type(clearance).__name__} refused: {error}"
                subject = getattr(clearance, "callsign", "")
                self._fail(picture, what, error, str(getattr(subject, "callsign", subject)))
            else:
                flyable.append(clearance)
        if flyable:
            self.answers.append(
                Answer(picture.time_s, self.name, self.calls - 1, transcribed(flyable))
            )
        plan.clearances = flyable
        return plan

    def accepts(self, request: Request, picture: Picture) -> bool:
        if accepted := self._call(picture, lambda: bool(self.controller.review(request, picture))):
            self.answers.append(Answer(picture.time_s, self.name, self.calls - 1))
        return bool(accepted)

    def _call(self, picture: Picture, ask: Callable[[], Reply]) -> Reply | None:
        started = _clock_s()
        try:
            return ask()
        except (Exception, SystemExit) as error:
            self._fail(picture, describe(error), error)
            return None
        finally:
            elapsed_s = _clock_s() - started
            self.calls += 1
            self.seconds += elapsed_s
            self.longest_call_s = max(self.longest_call_s, elapsed_s)

    def _fail(
        self, picture: Picture, what: str, cause: BaseException, callsign: str | None = None
    ) -> None:
        self._log.append(Event(picture.time_s, "failure", self.name, callsign, detail=what))
        if self._strict:
            subject = f"{callsign}: " if callsign else ""
            where = f"the controller of {self.name} failed at {picture.time_s:g} s"
            raise ControllerError(f"{where}: {subject}{what}") from cause


def with_warning(result: Result) -> Result:
    """A result looks normal however often its controller has failed, so that is said aloud."""
    if count := result.summary["controller_failures"]:
        first = next(event for event in result.events if event.kind == "failure")
        warnings.warn(
            f"a controller failed {counted(count, 'time')}, and the aircraft flew on without it. "
            f"First in {first.sector} at {first.time_s:g} s: {first.detail}. "
            "With strict=True the run stops there",
            ControllerWarning,
            stacklevel=3,
        )
    return result


def _apply(picture: Picture, clearance: object, flights: dict[str, Flight]) -> None:
    """Tries a clearance after the earlier ones, whose `flights` it adds to."""
    if not isinstance(clearance, Clearance):
        raise ClearanceError("it is not a clearance")
    try:
        flight = picture._tried(clearance, flights)
        # The log will need it as text.
        str(clearance)
    except (TypeError, OverflowError) as error:
        raise ClearanceError(f"a field has the wrong type ({error})") from error
    flights[clearance.callsign] = flight


def _clock_s() -> float:
    """It stands still while code is being compiled."""
    return time.perf_counter() - compiling_s()


def _checked(plan: object) -> Plan:
    """A copy that is safe to read, whatever the plug-in has put into its own."""
    if not isinstance(plan, Plan):
        hint = "; return Plan(clearances)" if isinstance(plan, list | tuple) else ""
        raise WrongAnswerError(f"plan() must return a Plan, not {type(plan).__name__}{hint}")
    if type(plan) is Plan and plan.clearances == [] and plan.warnings == []:
        return plan
    checked = object.__new__(Plan)
    checked.__dict__ = vars(plan) | {"clearances": [*plan], "warnings": [*map(str, plan.warnings)]}
    return checked
