"""Rate against frame length: the paper's two figures, and what it says of them."""

import math
from collections.abc import Sequence
from functools import cache

from matplotlib.figure import Figure

from sedlink.codes.measuring.intervals import error_interval
from sedlink.lab.figures import style
from sedlink.lab.figures.axis import X_LABELS
from sedlink.lab.figures.plotting import draw_points
from sedlink.lab.figures.quantity import Y_LABELS
from sedlink.lab.paper.study import (
    CHANNEL,
    EPSILON,
    SETTING,
    SIGNIFICANT,
    Claim,
    Finding,
    Study,
    column,
    exceeds,
    pairs,
    within_epsilon,
)
from sedlink.lab.rate_bounds import converse_rate, stop_feedback_rate
from sedlink.lab.tables import Row, having, number
from sedlink.model.channel import parse_channel

EVERY_TICK, NEARLY_EVERY_TICK = "periodic:1", "bernoulli:0.98"
TITLES = {EVERY_TICK: "A bit on every tick", NEARLY_EVERY_TICK: "A bit with chance $q = 0.98$"}
LENGTHS = (2, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
EXACT_LENGTHS = (2, 4, 6, 8, 12)
NEGLIGIBLE_GAP = 0.02
# Shorter frames get a verdict of their own: there, one tick is a large share of the frame.
SHORTEST_USUAL = 8
# The point that Antonini, Gimelshein and Wesel published for the block code.
PUBLISHED = {"code": "block", "channel": "bsc:0.11", "frame_bits": 99, "arrivals": EVERY_TICK}
PUBLISHED_TICKS = 200
BOUNDS = {"converse": converse_rate, "stop_feedback": stop_feedback_rate}


def find(study: Study) -> Finding:
    both = {"stop": "posterior", "arrivals": list(TITLES), "frame_bits": LENGTHS}
    simulated = study.simulate(
        [
            both | {"code": "exact", "frame_bits": EXACT_LENGTHS},
            both | {"code": ["typeset", "tree", "block"]},
            both | {"code": "causal-pm", "arrivals": EVERY_TICK},
            both | PUBLISHED,
        ]
    )
    rows = [{**row, **_bounds(str(row["channel"]), number(row, "frame_bits"))} for row in simulated]
    curves = having(rows, channel=CHANNEL)
    claims = [
        beats(curves, "block", EVERY_TICK),
        beats(curves, "causal-pm", EVERY_TICK),
        beats(curves, "block", NEARLY_EVERY_TICK),
        gap_is_negligible([row for row in curves if number(row, "frame_bits") >= SHORTEST_USUAL]),
        gap_is_negligible([row for row in curves if number(row, "frame_bits") < SHORTEST_USUAL]),
        errors_within_epsilon(rows),
        matches_published(*having(rows, **PUBLISHED)),
    ]
    return Finding(_draw(curves), rows, claims)


@cache
def _bounds(channel: str, frame_bits: float) -> Row:
    return {name: float(bound(channel, frame_bits, EPSILON)) for name, bound in BOUNDS.items()}


def beats(rows: Sequence[Row], baseline: str, arrivals: str) -> Claim:
    both = _pairs(having(rows, arrivals=arrivals), "typeset", baseline)
    gains = [_gap(*pair)[0] for pair in both]
    unclear = [str(pair[0]["frame_bits"]) for pair in both if not exceeds(*pair, "rate")]
    return Claim(
        "paper",
        f"Instantaneous SED has a higher rate than {baseline} under {arrivals}",
        f"typeset's is {min(gains):+.1%} to {max(gains):+.1%} over {_span(both)}"
        + (f"; no clear gain at n = {', '.join(unclear)}" if unclear else ""),
        f"higher by {SIGNIFICANT} standard errors at every n",
        not unclear,
    )


def gap_is_negligible(rows: Sequence[Row]) -> Claim:
    both = _pairs(rows, "exact", "typeset")
    gaps = [_gap(*pair) for pair in both]
    (gap, se), (widest, _) = max(zip(gaps, both, strict=True), key=lambda item: abs(item[0][0]))
    return Claim(
        "paper",
        f"The rate gap between exact and typeset is negligible ({_span(both)})",
        f"the widest: exact's is {gap:+.1%} ± {se:.1%}"
        f" (n = {widest['frame_bits']}, {widest['arrivals']})",
        f"nowhere over {NEGLIGIBLE_GAP:.0%} by {SIGNIFICANT} standard errors",
        all(abs(gap) <= NEGLIGIBLE_GAP + SIGNIFICANT * se for gap, se in gaps),
    )


def errors_within_epsilon(rows: Sequence[Row]) -> Claim:
    errors, trials = (int(column(rows, name).sum()) for name in ("errors", "trials"))
    over = within_epsilon(rows).count(False)
    high = error_interval(errors, trials)[1]
    return Claim(
        "paper",
        f"The posterior stop keeps the error rate within ε = {EPSILON:g}",
        f"{errors:,} of {trials:,} frames wrong, a rate under {high:.2g};"
        f" {over} of {len(rows)} points over ε",
        "the pooled 95 % interval is under ε, and no point's interval is over it",
        high <= EPSILON and not over,
    )


def matches_published(row: Row) -> Claim:
    # The block code starts on the tick of the last arrival, which the delay does not count.
    ticks, se = number(row, "mean_delay") + 1, number(row, "delay_se")
    return Claim(
        "Antonini et al.",
        f"Block SED sends 99 bits over BSC(0.11) in about {PUBLISHED_TICKS} ticks",
        f"{ticks:.1f} ± {se:.1f} ticks",
        f"within 2 % and {SIGNIFICANT} standard errors",
        abs(ticks - PUBLISHED_TICKS) <= 0.02 * PUBLISHED_TICKS + SIGNIFICANT * se,
    )


def _pairs(rows: Sequence[Row], code: str, other: str) -> list[tuple[Row, Row]]:
    return pairs(having(rows, code=code), having(rows, code=other), "frame_bits", "arrivals")


def _span(both: Sequence[tuple[Row, Row]]) -> str:
    lengths = [number(row, "frame_bits") for row, _ in both]
    return f"n = {min(lengths)} to {max(lengths)}"


def _gap(row: Row, other: Row) -> tuple[float, float]:
    """By what share the first rate is higher, and the standard error of that."""
    rate = number(other, "rate")
    se = math.hypot(number(row, "rate_se"), number(other, "rate_se"))
    return number(row, "rate") / rate - 1, se / rate


def _draw(rows: Sequence[Row]) -> Figure:
    with style.panels(2) as (figure, panels):
        for axes, (arrivals, title) in zip(panels, TITLES.items(), strict=True):
            for code in ("exact", "typeset", "tree", "causal-pm", "block"):
                if curve := having(rows, code=code, arrivals=arrivals):
                    draw_points(axes, curve, "frame_bits", "rate", style.code_look(code))
            axes.axhline(parse_channel(CHANNEL).capacity, label="capacity", **style.GUIDE)
            for name, line in zip(BOUNDS, ("-", "-."), strict=True):
                rates = [number(_bounds(CHANNEL, bits), name) for bits in LENGTHS]
                label = f"{name.replace('_', ' ')}*"
                axes.plot(LENGTHS, rates, line, color="0.35", linewidth=0.8, label=label, zorder=1)
            style.log_axis(axes, "x", base=2)
            axes.set(title=title, xlabel=X_LABELS["frame_bits"], ylim=(0.1, 0.9))
        panels[0].set_ylabel(Y_LABELS["rate"])
        style.legend_below(figure, panels[0])
        figure.suptitle(
            f"{SETTING}, posterior stop."
            " *Bounds of Polyanskiy, Poor and Verdú, for a message known from tick 1"
        )
    return figure
