"""Matplotlib figures in one style, with colours that colour-blind readers can tell apart."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

Drawing = Callable[[Figure], None]

# Okabe and Ito's palette. Drawings reach it as "C0" to "C7".
PALETTE = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#7F7F7F", "#F0E442"]
_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.size": 9,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    # Journals refuse the default Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "atcsim",
    # Callsigns are users' text, and a dollar sign must not start a formula.
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
}
_NO_DATE = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def save_figure(draw: Drawing, path: Path) -> None:
    """Draws on a fresh figure, 8 by 5 inches unless the drawing resizes it, and saves it."""
    write_figure(styled_figure(draw), path)


def styled_figure(draw: Drawing) -> Figure:
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(8, 5), layout="constrained")
        draw(figure)
        _allow_powers_of_ten(figure)
        # Ticks are made when they are first asked for, and take the style of that moment.
        for axes in figure.axes:
            axes.xaxis.get_major_ticks()
            axes.yaxis.get_major_ticks()
    return figure


def write_figure(figure: Figure, path: Path, dpi: int = 150) -> None:
    with matplotlib.rc_context(_STYLE):
        figure.savefig(path, dpi=dpi, metadata=_NO_DATE.get(path.suffix.lower()))


def _allow_powers_of_ten(figure: Figure) -> None:
    """Logarithmic axes label their ticks with formulas."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() != "linear":
                for label in axis.get_ticklabels(which="both"):
                    label.set_parse_math(True)
