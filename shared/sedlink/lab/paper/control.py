"""The size of an unstable plant's state against its pole, over each kind of link.

All have the same sensor and controller. The sensor hears of each bit that has settled wrongly and
makes up for it, which is what lets a link with errors hold a plant at all.
"""

import warnings
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sedlink.control import Loop, Plant, Repetition, RunawayWarning
from sedlink.lab.figures import style
from sedlink.lab.paper.study import Claim, Finding, Study
from sedlink.lab.tables import Row, having, number
from sedlink.model.spec import Spec

CHANNEL = "bsc:0.05"
PERIOD = 3
# The last is just under 2^(1/3), beyond which a bit every 3 ticks holds nothing.
POLES = (1.03, 1.06, 1.09, 1.12, 1.15, 1.17, 1.19, 1.21, 1.23, 1.25)
TICKS = 10_000
# A plant counts as held while its 99th percentile is under so many times the disturbance's bound.
HELD_BELOW = 100
UNCODED = "uncoded, a bit on every tick"

_STREAM = Spec(frame_bits=None, channel=CHANNEL, arrivals=f"periodic:{PERIOD}")
LINKS: dict[str, Spec | Repetition] = {
    "spread": _STREAM.replace(code="spread"),
    "tree": _STREAM.replace(code="tree"),
    # The best of 1 to 8 bits, with ε from 0.1 to 1e-5.
    "buffered frames": _STREAM.replace(code="block", frame_bits=3, stop="posterior", epsilon=1e-4),
    "repetition": Repetition(PERIOD, CHANNEL),
    UNCODED: Repetition(1, CHANNEL),
}
# Each panel's label and top.
PANELS = {
    "p99": ("99th percentile of $|x|$", 1e4),
    "p999": ("99.9th percentile of $|x|$", 1e4),
    "mean_square": ("mean of $x^2$", 1e6),
}


def find(study: Study) -> Finding:
    # On one thread, since the loop is mostly Python.
    rows = [_measure(study, link, pole) for link in LINKS for pole in POLES]
    return Finding(_draw(rows), rows, [spread_holds_furthest(rows)])


def _measure(study: Study, link: str, pole: float) -> Row:
    loop, ticks = Loop(Plant(pole), LINKS[link], seed=study.seed), study.sample(TICKS)
    with warnings.catch_warnings(action="ignore", category=RunawayWarning):  # The row says so.
        sizes = np.abs(loop.run(ticks))
    row: dict[str, Any] = {"link": link, "pole": pole, "ticks": loop.ticks, "lost": loop.lost}
    if not loop.lost:
        median, p99, p999 = np.percentile(sizes, [50, 99, 99.9]).tolist()
        row |= {"median": median, "p99": p99, "p999": p999, "mean_square": np.mean(sizes**2).item()}
    return row


def breaking_point(rows: Sequence[Row], link: str) -> float:
    """The last pole before the first at which the plant is not held, or 1."""
    curve = having(rows, link=link)
    held = takewhile(lambda row: not row["lost"] and number(row, "p99") < HELD_BELOW, curve)
    return max((number(row, "pole") for row in held), default=1.0)


def spread_holds_furthest(rows: Sequence[Row]) -> Claim:
    poles = {link: breaking_point(rows, link) for link in LINKS}
    return Claim(
        "ours",
        "At the same bit rate, spread holds a faster plant than buffered frames or repetition",
        "held up to λ = " + "; ".join(f"{pole:g} by {link}" for link, pole in poles.items()),
        f"held means that the 99th percentile of |x| is under {HELD_BELOW}, where |w| ≤ 1",
        poles["spread"] > max(poles["buffered frames"], poles["repetition"]),
    )


def _draw(rows: Sequence[Row]) -> Figure:
    looks = [style.code_look(code) for code in ("spread", "tree", "block")]
    looks += [style.look(3), style.look(6, **style.GUIDE)]
    with style.panels(len(PANELS), width=0.85) as (figure, panels):
        for axes, (name, (label, top)) in zip(panels, PANELS.items(), strict=True):
            for link, look in zip(LINKS, looks, strict=True):
                # A plant that was lost leaves by the top.
                sizes = [top**3 if row["lost"] else row[name] for row in having(rows, link=link)]
                look["label"] = link
                axes.plot(POLES, np.array(sizes), **look)
            axes.set(xlabel=r"pole $\lambda$", ylabel=label, yscale="log", ylim=(0.8, top))
        figure.suptitle(
            rf"$x' = \lambda x + u + w$, $|w| \leq 1$; BSC(0.05), a bit every {PERIOD} ticks"
        )
        style.legend_below(figure, panels[0])
    return figure
