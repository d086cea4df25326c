"""Marks a figure's time axis in UTC, for a run whose start is known."""

from datetime import datetime, timedelta
from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator

_DAY_S = 86_400
_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_MOST_STEPS = 8


def mark_in_utc(axes: Axes, start_utc: datetime, unit_s: float, what: str = "time") -> None:
    """Puts the ticks at round times of day. The data stays in `unit_s` since `start_utc`."""
    first_s, last_s = (limit * unit_s for limit in axes.get_xlim())
    first, last = (start_utc + timedelta(seconds=time_s) for time_s in (first_s, last_s))
    least_s = (last_s - first_s) / _MOST_STEPS
    step_s = next((step for step in _STEPS_S if step >= least_s), _DAY_S * (least_s // _DAY_S + 1))
    midnight = start_utc.replace(hour=0, minute=0, second=0, microsecond=0)
    offset_s = (midnight - start_utc).total_seconds()
    axes.xaxis.set_major_locator(MultipleLocator(step_s / unit_s, offset_s / unit_s))
    style, day = "%H:%M" if step_s >= 60 else "%H:%M:%S", f" on {first:%Y-%m-%d}"
    if last.date() != first.date():
        style, day = style + "\n%Y-%m-%d", ""
    axes.xaxis.set_major_formatter(FuncFormatter(partial(_label, start_utc, unit_s, style)))
    axes.set_xlabel(f"{what} (UTC{day})")


def _label(start_utc: datetime, unit_s: float, style: str, place: float, _: int) -> str:
    # Half a millisecond keeps a round time from falling short of itself.
    return (start_utc + timedelta(seconds=place * unit_s + 5e-4)).strftime(style)
