"""Delay against the lateness of feedback: `spread`, beside interleaved `tree` links.

The usual way to live with D ticks of lateness is D + 1 links that take turns. Each then has its
feedback before its next turn, and takes the bits that arrive on its own ticks. So each is a link
with instant feedback whose ticks are D + 1 times as long, and so is its delay.
"""

from collections.abc import Sequence

from matplotlib.figure import Figure

from sedlink.lab.figures import style
from sedlink.lab.figures.plotting import draw_points
from sedlink.lab.figures.quantity import Y_LABELS
from sedlink.lab.paper.study import SETTING, SIGNIFICANT, Claim, Finding, Study, exceeds, pairs
from sedlink.lab.tables import Row, having, number
from sedlink.model.feedback import parse_feedback

FRAME_BITS = 64
# A tick's cost grows quickly with D, so the quick samples shrink.
FRAMES = {0: 500, 1: 400, 2: 300, 4: 300, 8: 160, 16: 18}
STREAM_BITS = {0: 8000, 1: 8000, 2: 8000, 4: 8000, 8: 8000}
INTERLEAVED = "interleaved tree"
CURVES = {
    (INTERLEAVED, "sure"): "$D + 1$ interleaved tree links, sure",
    ("spread", "sure"): "spread, sure",
    ("spread", "posterior"): "spread, posterior",
    ("spread", None): "spread, each bit of the stream",
}


def find(study: Study) -> Finding:
    frames = {"frame_bits": FRAME_BITS, "stop": ["sure", "posterior"]}
    tree, *spread = study.simulate(
        [
            {"code": "tree", "frame_bits": FRAME_BITS, "trials": 2000},
            *(
                {**fields, "code": "spread", "feedback": f"late:{late}", "trials": size}
                for fields, sizes in ((frames, FRAMES), ({"frame_bits": None}, STREAM_BITS))
                for late, size in sizes.items()
            ),
        ]
    )
    rows: list[Row] = [{"late": parse_feedback(row["feedback"]).late, **row} for row in spread]
    rows += [_interleaved(tree, late) for late in FRAMES]
    return Finding(_draw(rows), rows, [beats_interleaving(rows)])


def _interleaved(tree: Row, late: int) -> Row:
    delays = {name: (late + 1) * number(tree, name) for name in ("mean_delay", "delay_se")}
    return {"late": late, "code": INTERLEAVED, "stop": "sure", "frame_bits": FRAME_BITS, **delays}


def beats_interleaving(rows: Sequence[Row]) -> Claim:
    ours = [row for row in having(rows, code="spread", stop="sure") if row["late"]]
    both = pairs(having(rows, code=INTERLEAVED), ours, "late")
    shares = [number(row, "mean_delay") / number(other, "mean_delay") for other, row in both]
    return Claim(
        "ours",
        "With late feedback, spread decides sooner than interleaved tree links",
        f"{shares[0]:.0%} of their delay at D = {ours[0]['late']},"
        f" {shares[-1]:.0%} at D = {ours[-1]['late']}",
        f"sooner by {SIGNIFICANT} standard errors at every D from 1 on",
        all(exceeds(*pair, "mean_delay") for pair in both),
    )


def _draw(rows: Sequence[Row]) -> Figure:
    with style.panels(1, width=1.4) as (figure, (axes,)):
        for index, ((code, stop), label) in enumerate(CURVES.items()):
            look = style.look(index, label=label, linestyle="-" if code == "spread" else "--")
            draw_points(axes, having(rows, code=code, stop=stop), "late", "mean_delay", look)
        axes.set(xlabel="lateness $D$ of the feedback (ticks)", xticks=list(FRAMES))
        axes.set(ylabel=Y_LABELS["mean_delay"], ylim=0)
        axes.set_title(f"{SETTING}, $q = 0.5$, frames of {FRAME_BITS} bits")
        axes.legend(loc="upper left")
    return figure
