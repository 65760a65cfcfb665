"""Delay against frame length and against the chance of a bit, for every code."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from sedlink.lab.figures import style
from sedlink.lab.figures.axis import X_LABELS
from sedlink.lab.figures.plotting import draw_points
from sedlink.lab.figures.quantity import Y_LABELS
from sedlink.lab.paper.study import SETTING, SIGNIFICANT, Claim, Finding, Study, exceeds, pairs
from sedlink.lab.sweeps.grid import Grid
from sedlink.lab.tables import Row, describe_delay, having, number
from sedlink.model.arrivals import ArrivalLaw, parse_arrivals

HALF = 0.5
LENGTHS = {
    "exact": (4, 8),
    "typeset": (4, 8, 16, 32, 64, 128, 256),
    **dict.fromkeys(("tree", "causal-pm", "block"), (4, 8, 16, 32, 64, 128, 256, 512, 1000)),
}
SHORT, LONG = 8, 64
CHANCES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98)
# causal-pm needs known arrival times, so it gets the periodic law of the same mean rate.
PERIODS = (10, 5, 3, 2, 1)
# The share by which a delay may grow from LONG to the longest frames, and still count as flat.
FLAT = 0.1


def find(study: Study) -> Finding:
    grids: list[Grid] = []
    for code, lengths in LENGTHS.items():
        if code == "causal-pm":
            half, laws = "periodic:2", [f"periodic:{period}" for period in PERIODS]
        else:
            half, laws = f"bernoulli:{HALF}", [f"bernoulli:{q}" for q in CHANCES]
        shared = {"code": code, "stop": "posterior"}
        fixed = [bits for bits in (SHORT, LONG) if bits in lengths]
        grids.append(shared | {"arrivals": half, "frame_bits": lengths})
        grids.append(shared | {"arrivals": laws, "frame_bits": fixed})
    rows: list[Row] = [{"q": _mean_rate(row), **row} for row in study.simulate(grids)]
    claims = [typeset_falls_behind(rows), tree_is_flat(rows), tree_is_never_slower(rows)]
    return Finding(_draw(rows), rows, claims)


def typeset_falls_behind(rows: Sequence[Row]) -> Claim:
    (short,), (long,) = (having(rows, code="typeset", q=HALF, frame_bits=n) for n in (SHORT, LONG))
    return Claim(
        "ours",
        f"At q = {HALF} typeset, the paper's code, lags further, the longer the frame",
        f"{describe_delay(short)} ticks at n = {SHORT}, {describe_delay(long)} at n = {LONG}",
        "the delay at least doubles",
        number(long, "mean_delay") >= 2 * number(short, "mean_delay"),
    )


def tree_is_flat(rows: Sequence[Row]) -> Claim:
    curve = having(rows, code="tree", q=HALF)
    (long,), longest = having(curve, frame_bits=LONG), curve[-1]
    return Claim(
        "ours",
        f"At q = {HALF} tree's delay does not grow with the frame",
        f"{describe_delay(long)} ticks at n = {LONG},"
        f" {describe_delay(longest)} at n = {longest['frame_bits']}",
        f"not over {FLAT:.0%} more by {SIGNIFICANT} standard errors",
        not exceeds(longest, long, "mean_delay", FLAT),
    )


def tree_is_never_slower(rows: Sequence[Row]) -> Claim:
    both = pairs(having(rows, code="tree"), having(rows, code="typeset"), "q", "frame_bits")
    ratios = [number(tree, "mean_delay") / number(other, "mean_delay") for tree, other in both]
    return Claim(
        "ours",
        "tree is no slower than typeset at any q or n",
        f"{min(ratios):.0%} to {max(ratios):.0%} of typeset's delay over {len(both)} points",
        f"never slower by {SIGNIFICANT} standard errors",
        not any(exceeds(*pair, "mean_delay") for pair in both),
    )


def _mean_rate(row: Row) -> float:
    law = parse_arrivals(row["arrivals"])
    assert isinstance(law, ArrivalLaw)
    return round(law.mean_rate, 9)


def _draw(rows: Sequence[Row]) -> Figure:
    views = [
        (f"$q = {HALF}$", "frame_bits", having(rows, q=HALF)),
        *((f"$n = {bits}$", "q", having(rows, frame_bits=bits)) for bits in (SHORT, LONG)),
    ]
    with style.panels(3, width=0.75) as (figure, panels):
        for axes, (title, x, shown) in zip(panels, views, strict=True):
            for code in LENGTHS:
                look = style.code_look(code)
                if code == "causal-pm":
                    look["label"] += " (periodic arrivals, known to the decoder)"
                if curve := having(shown, code=code):
                    draw_points(axes, curve, x, "mean_delay", look)
            axes.set(title=title, xlabel=X_LABELS[x])
        style.log_axis(panels[0], "x", base=4)
        style.log_axis(panels[0], "y")
        panels[0].set_ylabel(Y_LABELS["mean_delay"])
        for axes in panels[1:]:
            axes.set_ylim(bottom=0)
        style.legend_below(figure, panels[0])
        figure.suptitle(f"{SETTING}, posterior stop")
    return figure
