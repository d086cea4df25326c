"""The aircraft of a picture. Most are never looked at, so a roster may make them on demand."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from airspace.lazy import lazy
from airspace.separation import SeparationSearch
from controllers.api.aircraft import Aircraft


class _Indices(dict[str, int]):
    def __missing__(self, callsign: object) -> int:
        if isinstance(callsign, Aircraft):
            raise KeyError("an Aircraft stands in place of a callsign: give its .callsign")
        raise KeyError(callsign)


def indexed(callsigns: Sequence[str]) -> Mapping[str, int]:
    return _Indices(zip(callsigns, range(len(callsigns)), strict=True))


class Crowd(NamedTuple):
    """The aircraft that come within `margin_nm` of a loss."""

    margin_nm: float
    spare_nm: Mapping[int, float]
    """By index. None comes nearer to the minimum than this."""

    def within(self, margin_nm: float) -> list[int] | None:
        """The indices of at least all who come within a margin, or None if that is not known."""
        if margin_nm > self.margin_nm:
            return None
        return [index for index, spare_nm in self.spare_nm.items() if spare_nm < margin_nm]


class Roster(ABC):
    @abstractmethod
    def __getitem__(self, index: int) -> Aircraft: ...

    @abstractmethod
    def callsigns(self) -> Sequence[str]: ...

    @lazy
    def indices(self) -> Mapping[str, int]:
        return indexed(self.callsigns())

    def everyone(self) -> tuple[Aircraft, ...]:
        return tuple(map(self.__getitem__, range(len(self.callsigns()))))

    def maybe_off_plan(self) -> Iterable[int]:
        """The indices, in order, of at least all own aircraft that are off their plans."""
        return range(len(self.callsigns()))

    @lazy
    def top_speeds_kt(self) -> tuple[float, float]:
        """The greatest cleared speed in the air and among the announced, or 0 where none are."""
        tops_kt = [0.0, 0.0]
        for aircraft in self.everyone():
            tops_kt[aircraft.announced] = max(
                tops_kt[aircraft.announced], aircraft.cleared_speed_kt
            )
        return tops_kt[False], tops_kt[True]

    def search(self, since_s: float, until_s: float) -> SeparationSearch:
        return SeparationSearch([one.trajectory for one in self.everyone()], since_s, until_s)

    def changed(self, changes: Mapping[int, Aircraft], search: SeparationSearch) -> "Roster":
        """With other futures for some. `search` is of the present ones."""
        return _Changed(self, changes, search)


class Listed(Roster):
    def __init__(self, aircraft: Sequence[Aircraft]) -> None:
        self._aircraft = aircraft

    def __getitem__(self, index: int) -> Aircraft:
        return self._aircraft[index]

    def callsigns(self) -> Sequence[str]:
        return [aircraft.callsign for aircraft in self._aircraft]

    def everyone(self) -> tuple[Aircraft, ...]:
        return tuple(self._aircraft)


class _Changed(Roster):
    def __init__(
        self, before: Roster, changes: Mapping[int, Aircraft], search: SeparationSearch
    ) -> None:
        self._latest, self._search_before = changes, search
        if isinstance(before, _Changed):
            changes, before = {**before._changes, **changes}, before._before
        self._before: Roster = before
        self._changes: Mapping[int, Aircraft] = changes
        self.indices = before.indices

    def __getitem__(self, index: int) -> Aircraft:
        return self._changes.get(index) or self._before[index]

    def callsigns(self) -> Sequence[str]:
        return self._before.callsigns()

    def everyone(self) -> tuple[Aircraft, ...]:
        aircraft = list(self._before.everyone())
        for index, changed in self._changes.items():
            aircraft[index] = changed
        return tuple(aircraft)

    def maybe_off_plan(self) -> Iterable[int]:
        return sorted({*self._before.maybe_off_plan(), *self._changes})

    def search(self, since_s: float, until_s: float) -> SeparationSearch:
        futures = {index: aircraft.trajectory for index, aircraft in self._latest.items()}
        return self._search_before.replaced(futures)
