"""Delay and errors against the noise on the way back, whether or not the spec states it rightly."""

import random
from collections.abc import Sequence

from matplotlib.figure import Figure

from sedlink.codes.decoder import Decoder
from sedlink.codes.encoder import Encoder
from sedlink.codes.measuring.intervals import error_interval
from sedlink.lab.figures import style
from sedlink.lab.figures.plotting import draw_points
from sedlink.lab.figures.quantity import Y_LABELS
from sedlink.lab.paper.study import CHANNEL, SETTING, Claim, Finding, Study, column, within_epsilon
from sedlink.lab.tables import Row, having

CROSSOVERS = (0, 0.02, 0.05, 0.1, 0.15)
DELAYS = {"frame_bits": 32, "arrivals": "bernoulli:0.4", "trials": 50}
# Short frames and a large ε, so that errors can be counted.
ERRORS = {"frame_bits": 4, "arrivals": "bernoulli:0.4", "epsilon": 0.02, "trials": 200}
TRUSTING = "no feedback_channel"
CURVES = {
    ("knows", "sure"): "known, sure",
    ("knows", "posterior"): "known, posterior",
    ("assumes", "sure"): "told 0.02, sure",
    ("assumes", "posterior"): "told 0.02, posterior",
    (TRUSTING, "sure"): "not told, sure",
}


def find(study: Study) -> Finding:
    rows: list[Row] = []
    for panel, curve in ("delay", "knows"), ("delay", "assumes"), ("errors", "assumes"):
        for p in CROSSOVERS:
            stated = f"bsc:{p}" if curve == "knows" else CHANNEL
            back = {"feedback_channel": stated, "true_feedback_channel": f"bsc:{p}"}
            grid = (DELAYS if panel == "delay" else ERRORS) | back | {"stop": ["sure", "posterior"]}
            labels = {"panel": panel, "curve": curve, "crossover": p}
            rows += [{**labels, **row} for row in study.simulate([grid])]
    rows += [_trusting(p, study.sample(200), study.seed) for p in CROSSOVERS]
    return Finding(_draw(rows), rows, [sure_keeps_epsilon(rows)])


def _trusting(crossover: float, frames: int, seed: int) -> Row:
    """Ends that take their feedback for perfect. Fresh ones for each frame flatter them."""
    spec, rng, errors = {k: v for k, v in ERRORS.items() if k != "trials"}, random.Random(seed), 0
    for _ in range(frames):
        encoder, decoder, bits, decided = Encoder(spec), Decoder(spec), rng.getrandbits(4), ""
        encoder.push(f"{bits:04b}")
        while not decided:
            x = encoder.send()
            decided = decoder.receive(y := (x or 0) ^ (rng.random() < 0.02))
            if x is not None:
                encoder.feedback(y ^ (rng.random() < crossover))
        errors += int(decided, 2) != bits
    low, high = error_interval(errors, frames)
    counts = {"trials": frames, "errors": errors, "error_rate": errors / frames or None}
    labels: Row = {"panel": "errors", "curve": TRUSTING, "crossover": crossover, "stop": "sure"}
    return {**labels, **counts, "error_low": low, "error_high": high}


def sure_keeps_epsilon(rows: Sequence[Row]) -> Claim:
    ours, trusting = (
        having(rows, panel="errors", curve=curve, stop="sure") for curve in ("assumes", TRUSTING)
    )
    errors, trials = (column(ours, name).sum() for name in ("errors", "trials"))
    return Claim(
        "ours",
        f"sure keeps ε = {ERRORS['epsilon']} on a way back that is worse than stated",
        f"{errors:,.0f} of {trials:,.0f} frames wrong; with no feedback_channel, up to"
        f" {trusting[-1]['errors']:,} of {trusting[-1]['trials']:,}",
        "no point's interval is over ε",
        all(within_epsilon(ours, 0.02)),
    )


def _draw(rows: Sequence[Row]) -> Figure:
    with style.panels(2) as (figure, (delays, errors)):
        for index, ((curve, stop), label) in enumerate(CURVES.items()):
            look, points = style.look(index, label=label), having(rows, curve=curve, stop=stop)
            draw_points(delays, having(points, panel="delay"), "crossover", "mean_delay", look)
            draw_points(errors, having(points, panel="errors"), "crossover", "error_rate", look)
        delays.set(ylabel=Y_LABELS["mean_delay"], ylim=0, title=f"{SETTING}, 32 bits")
        errors.axhline(0.02, **style.GUIDE)
        errors.set(ylabel="frames wrong (arrows: none seen)", yscale="log")
        errors.set_title(r"BSC(0.02), $\epsilon = 0.02$, 4 bits")
        for axes in delays, errors:
            axes.set_xlabel("true crossover on the way back")
        style.legend_below(figure, delays)
    return figure
