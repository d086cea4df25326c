"""Controllers, scorecards and single replans in the terminal."""

from collections.abc import Sequence

from rich.table import Table
from rich.text import Text

from controllers import ControllerInfo, Picture, Plan
from scenarios.text.messages import printable
from simulator.cli.terminal import console, show_list
from simulator.kit.checking import YARDSTICK, Score, Scorecard
from simulator.kit.costs import FUEL_TYPE

_PADDING = (0, 0, 0, 2)


def show_controllers(found: Sequence[ControllerInfo]) -> None:
    out = console()
    for info in found:
        options = (f"{key}={_spelt(default)}" for key, default in info.options.items())
        rows = {
            "does": info.summary,
            "manoeuvres": ", ".join(info.manoeuvres),
            "options": ", ".join(options),
            "paper": info.paper,
            "broken": info.error,
        }
        out.print(printable(info.name), style="bold red" if info.error else "bold")
        show_list({f"{label:10}": text for label, text in rows.items() if text})


def show_scorecard(card: Scorecard) -> None:
    out = console()
    headings = ("Encounter", "Result", "Least", "Clearances", "Delay", "Fuel", "Cost", "Replan")
    table = Table(*headings, box=None, padding=(0, 0, 0, 1), pad_edge=False)
    for score in card.scores:
        if score.longest_replan_s is None:
            table.add_row(score.encounter, Text("failed", "red"))
            continue
        table.add_row(
            score.encounter,
            Text("resolved", "green") if score.resolved else Text("loss", "yellow"),
            "by level" if score.min_separation_nm is None else f"{score.min_separation_nm:.2f} NM",
            str(score.clearances),
            f"{score.mean_delay_s:z.1f} s",
            f"{score.extra_fuel_pct:+z.2f}%",
            shown_cost(score),
            f"{1000 * score.longest_replan_s:,.1f} ms",
        )
    resolved = sum(score.resolved for score in card.scores)
    out.print(
        f"{printable(card.controller)} resolves {resolved} of {len(card.scores)}", style="bold"
    )
    out.print(table)
    out.print(
        f"Cost: turns and speed changes as a multiple of {YARDSTICK}'s, and extra climb and "
        f"descent. Fuel: the extra of an {FUEL_TYPE}. Replan: the longest.",
        style="dim",
    )
    for breach in card.breaches:
        out.print(Text.assemble(("breach: ", "red"), printable(breach)), soft_wrap=True)
    if card.keeps_contract:
        out.print("The contract holds: deterministic, valid clearances, in time.", style="green")
    else:
        out.print("The contract is broken.", style="bold red")


def shown_cost(score: Score) -> str:
    if score.cost_ratio is None:
        return ""
    vertical_ft = round(score.extra_vertical_ft or 0, -1)
    return f"{score.cost_ratio:,.1f}x" + (f", {vertical_ft:.0f} ft" if vertical_ft else "")


def show_picture(picture: Picture) -> None:
    out = console()
    out.print(f"{printable(picture.sector)} at {picture.time_s:g} s", style="bold")
    table = Table(
        "Aircraft",
        "Owner",
        "x, NM",
        "y, NM",
        "Feet",
        "Heading",
        "kt",
        "",
        box=None,
        padding=_PADDING,
    )
    for one in picture:
        figures = (
            f"{one.x_nm:.1f}",
            f"{one.y_nm:.1f}",
            f"{one.altitude_ft:.0f}",
            f"{one.heading_deg:03.0f}",
            f"{one.speed_kt:.0f}",
        )
        state = "announced" if one.announced else "off its plan" * one.off_plan
        table.add_row(printable(one.callsign), printable(one.owner or "none"), *figures, state)
    out.print(table)
    _show_conflicts("Conflicts", picture)


def show_plan(picture: Picture, plan: Plan) -> None:
    out = console()
    out.print(f"Clearances: {len(plan)}", style="bold")
    for clearance in plan:
        reason = f" ({clearance.reason})" if clearance.reason else ""
        out.print(printable(f"  {clearance.callsign}: {clearance}{reason}"))
    for warning in plan.warnings:
        out.print(Text.assemble(("warning: ", "yellow"), printable(warning)))
    _show_conflicts("Conflicts after them", picture.what_if(plan))


def _show_conflicts(heading: str, picture: Picture) -> None:
    console().print(f"{heading}: {len(picture.conflicts())}", style="bold")
    for one in picture.conflicts():
        figures = f"{one.least_distance_nm:.2f} NM at {one.least_time_s:.0f} s, case {one.case}"
        console().print(printable(f"  {' / '.join(one.pair)}: {figures}"))


def _spelt(default: object) -> str:
    if default is None or isinstance(default, bool):
        return str(default).lower()
    if isinstance(default, tuple):
        return str(list(default)).replace(" ", "")
    return f"{default:g}" if isinstance(default, float) else str(default)
