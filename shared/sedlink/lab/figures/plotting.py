"""Draws a sweep: one figure against one setting, with a curve for each mix of the others."""

import math
import sys
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sedlink.codes.measuring.intervals import Z_SCORE
from sedlink.errors import InputError
from sedlink.lab.extra import require
from sedlink.lab.figures.axis import Axis, place
from sedlink.lab.figures.quantity import LOGARITHMIC, TAIL, choose_y, label_y, rows_of, why_none
from sedlink.lab.result import AXES, SETTINGS, STATED, Result
from sedlink.lab.round_off import as_meant
from sedlink.lab.sweeps.grid import CHANNELS
from sedlink.lab.sweeps.point import label_of
from sedlink.lab.sweeps.results_file import read_results
from sedlink.lab.tables import (
    Row,
    describe_shared,
    having,
    in_order,
    number,
    numeric_key,
    real,
    spell_in,
    standard_error,
    varying,
)
from sedlink.model.arrivals import normalise_arrivals
from sedlink.model.channel import normalise_channel
from sedlink.model.feedback import parse_feedback
from sedlink.model.true_arrivals import normalise_true_arrivals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

IMAGE_SUFFIXES = (".png", ".svg", ".pdf")
X_PREFERENCE = (
    "frame_bits",
    "epsilon",
    "true_channel",
    "channel",
    "true_feedback_channel",
    "feedback_channel",
    "true_arrivals",
    "arrivals",
    "feedback",
    "merge_below",
)
NORMAL_FORMS: dict[str, Callable[[Any], object]] = {
    **dict.fromkeys(CHANNELS, normalise_channel),
    "true_arrivals": normalise_true_arrivals,
    "arrivals": normalise_arrivals,
    "feedback": lambda value: str(parse_feedback(value)),
}
MAX_CURVES = 24
MAX_LABEL = 40


def plot(
    results: Iterable[Result] | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    x: str | None = None,
    y: str = "mean_delay",
    where: Mapping[str, object] | None = None,
) -> "Figure":
    """Draw results, or a sweep's file, with 95 % error bars. `out` ends in .png, .svg or .pdf.

    `x` is a setting (by default one that varies); `where` keeps only the points that match it.
    With `y="miss_chance"`, each point is a curve: its chance of exceeding each delay.
    The figure's `show()` puts it on the screen, and so does pyplot's.
    """
    require("matplotlib", "plotting")
    from sedlink.lab.figures import style

    if out is not None and Path(out).suffix.lower() not in IMAGE_SUFFIXES:
        raise InputError(f"out: end the name in {', '.join(IMAGE_SUFFIXES)}, not {out}")
    rows = select(results, where or {}, y := choose_y(y))
    if y != "error_rate" and all(row[y] is None for row in rows):
        raise InputError(f"y: no point has any {y}; {why_none(y)}")
    if y == TAIL:
        if x not in (None, "delay"):
            raise InputError(f"x: {TAIL} is drawn against the delay, so leave x out")
        x, axis = "delay", Axis("delay $d$ (ticks)", [float(row["delay"] or 0) for row in rows])
    else:
        differing = [name for name in varying(rows) if name in AXES]
        x = x or next((name for name in (*X_PREFERENCE, *differing) if name in differing), "code")
        x = _choose("x", x, AXES)
        axis = place(rows, x)
    curves = _curves(rows, axis, x)

    with style.panels(1, width=1.7 if len(curves) > 1 else 1.3) as (figure, (axes,)):
        # Named values take their places in this order, whichever curve has them first.
        order = sorted(zip(rows, axis.places, strict=True), key=lambda at: numeric_key(at[0][x]))
        places: list[Any] = list(dict.fromkeys(at for _, at in order if at is not None))
        axes.plot(places, [math.nan] * len(places))
        for index, (label, curve) in enumerate(curves.items()):
            look = style.look(style.CODE_LOOKS.get(label, index), label=_fold(label))
            (_draw_tail if y == TAIL else _draw_curve)(axes, curve, y, look)
        if isinstance(places[0], str):
            slant: dict[str, Any] = {"rotation": 25, "ha": "right"}
            crowded = len("".join(places)) > 40
            axes.set_xticks(range(len(places)), map(_fold, places), **(slant if crowded else {}))
        elif axis.is_logarithmic and x == "frame_bits":
            style.log_axis(axes, "x", base=2)
        elif axis.is_logarithmic and y != TAIL:
            axes.set_xscale("log")
        elif all(at.is_integer() for at in places):
            axes.locator_params("x", integer=True)
        if y in LOGARITHMIC:
            axes.set_yscale("log")
        if y == TAIL:  # The band below the rarest delay would take most of the room.
            axes.set_ylim(min(number(row, y) for row in rows if row[y]) / 2, 1.2)
        axes.set_xlabel(axis.label)
        axes.set_ylabel(label_y(y, rows))
        axes.set_title(textwrap.fill(describe_shared(rows), 70, max_lines=2), parse_math=False)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside right center")
        if out is not None:
            style.save(figure, [Path(out).expanduser()])
    # A script that only saves figures is spared pyplot, which would keep every one.
    if out is None or "matplotlib.pyplot" in sys.modules:
        style.hand_to_pyplot(figure)
    return figure


def select(
    results: Iterable[Result] | str | PathLike[str],
    where: Mapping[str, object],
    y: str = "mean_delay",
) -> list[Row]:
    """The rows whose settings match `where`, in order, with all that `y` needs."""
    if isinstance(results, str | PathLike):
        results = read_results(results)
    results = list(results) if isinstance(results, Iterable) else [results]
    if not all(isinstance(result, Result) for result in results):
        raise InputError("give what `lab.sweep` returned, or its file; a sweep may have one point")
    rows = in_order([row for result in results for row in rows_of(result, y)])
    if not rows:
        raise InputError("there are no results yet: run `sedlink sweep` first")
    for key, wanted in where.items():
        name = _choose("where", key, SETTINGS)
        wanted = as_meant(wanted)
        if name in NORMAL_FORMS:
            with suppress(InputError):  # It may be spelled as the table has it, such as a digest.
                wanted = label_of(NORMAL_FORMS[name](wanted))
        kept = [row for row in rows if _matches(row, name, wanted)]
        if not kept:
            known = ", ".join(dict.fromkeys(spell_in(row, name) for row in rows))
            raise InputError(f"where: no point has {name} = {wanted}; there are {known}")
        rows = kept
    return rows


def _matches(row: Row, name: str, wanted: object) -> bool:
    value, text = row[name], str(wanted).strip().lower()
    spellings = [str(value), spell_in(row, name)]
    if name in STATED:
        spellings.append(str(real(row, name)))
    if name == "seed" and text.isdecimal():  # A float cannot tell long seeds apart.
        return int(text) == value
    return numeric_key(text) in map(numeric_key, spellings)


def _fold(label: str) -> str:
    return textwrap.fill(label, MAX_LABEL, max_lines=3)


def _choose(option: str, given: str, names: Iterable[str]) -> str:
    name = given.strip().lower().replace("-", "_")
    if name not in names:
        raise InputError(f"{option}: choose from {', '.join(names)}, not {given!r}")
    return name


def _curves(rows: Sequence[Row], axis: Axis, x: str) -> dict[str, list[Row]]:
    """Each row gains its `place` on the x axis."""
    names = [name for name in varying(rows) if name != x]
    # Symbols that were chosen to suit the channels come with them.
    ways = [(row["channel"], row["feedback_channel"], row["feedback_symbols"]) for row in rows]
    if len(set(ways)) == len({way[:2] for way in ways}):
        names = [name for name in names if name != "feedback_symbols"]
    # Against the true channel, codes that know theirs are one curve, not a point each.
    stated = STATED.get(x, "channel")
    misstated = {row[stated] for row in rows if x in STATED and real(row, x) != row[stated]}
    joined = x in STATED and any(row[stated] not in misstated for row in rows)
    known = f"knows the {stated.replace('_', ' ')}"
    curves: dict[str, list[Row]] = defaultdict(list)
    for index, row in enumerate(rows):
        own = row[stated] if stated == "channel" else _describe(row, stated)
        channels = [own] if row[stated] in misstated or not joined else []
        channels += [known] if joined and real(row, x) == row[stated] else []
        for channel in channels:
            parts = [channel if name == stated else _describe(row, name) for name in names]
            label = ", ".join(map(str, [*parts, *axis.curves[index : index + 1]]))
            curves[label].append({**row, "place": axis.places[index]})
    if len(curves) > MAX_CURVES:
        raise InputError(
            f"that would be {len(curves)} curves, and {MAX_CURVES} fit: fix some of"
            f" {', '.join(varying(rows))} with `where`"
        )
    return curves


def _describe(row: Row, name: str) -> str:
    plain = name in ("code", "stop", "arrivals", "feedback")
    return spell_in(row, name) if plain else f"{name} {spell_in(row, name)}"


def _draw_curve(axes: "Axes", curve: Sequence[Row], y: str, look: dict[str, Any]) -> None:
    # The endless stream has no frame length: it is a level to compare frames with.
    for row in having(curve, place=None):
        if row[y] is None and y != "error_rate":
            continue
        label = ", ".join(filter(None, [look["label"], "each bit of the stream"]))
        level = number(row, y if row[y] is not None else "error_high")
        axes.axhline(level, color=look["color"], linestyle="--", label=label)
    if placed := [row for row in curve if row["place"] is not None]:
        named = isinstance(placed[0]["place"], str)
        draw_points(axes, placed, "place", y, look | ({"linestyle": "none"} if named else {}))


def _draw_tail(axes: "Axes", curve: Sequence[Row], y: str, look: dict[str, Any]) -> None:
    seen = [row for row in curve if row[y] is not None]
    delays, chances, low, high = (
        [number(row, name) for row in seen] for name in ("delay", y, f"{y}_low", f"{y}_high")
    )
    if curve[0]["overloaded"]:
        look = look | {"label": f"{look['label']} (overloaded)"}
    axes.plot(delays, chances, markevery=0.1, **look)
    axes.fill_between(delays, low, high, color=look["color"], alpha=0.15, linewidth=0)


def draw_points(axes: "Axes", rows: Sequence[Any], x: str, y: str, look: dict[str, Any]) -> None:
    """A curve with 95 % bars. An arrow marks a rate with no error seen, or a bar with no end."""
    seen = sorted((row for row in rows if row[y] is not None), key=lambda row: row[x])
    bars = [_bar(row, y) for row in seen]
    axes.errorbar(
        [row[x] for row in seen],
        [row[y] for row in seen],
        yerr=[[below for below, _ in bars], [above for _, above in bars]],
        elinewidth=0.8,
        **look,
    )
    for row in rows:
        if y == "error_rate" and row[y] is None:
            bound = row["error_high"]
            axes.errorbar(row[x], bound, bound / 3, uplims=True, marker="_", color=look["color"])
        elif row[y] is not None and row.get(f"{y}_high", 0) is None:
            axes.annotate("↑", (row[x], row["delay_max"]), ha="center", color=look["color"])


def _bar(row: Row, y: str) -> tuple[float, float]:
    name = "error" if y == "error_rate" else y
    if f"{name}_low" in row:
        # With no upper end, the bar runs on to the longest delay seen.
        value, high = number(row, y), row[f"{name}_high"]
        top = number(row, "delay_max" if high is None else f"{name}_high")
        return value - number(row, f"{name}_low"), top - value
    return (Z_SCORE * standard_error(row, y),) * 2
