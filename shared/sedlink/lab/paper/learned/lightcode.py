"""sedlink under a deadline, beside LightCode and Schalkwijk and Kailath's scheme.

LightCode (Ankireddy, Narayanan and Kim, arXiv 2403.10751) is a learned feedback code of fixed
length. Its points are from the logs in github.com/sravan-ankireddy/lightcode: AWGN with noiseless
feedback and no limit on the peak. The runs for 7 and 8 uses had not finished.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from sedlink.codes.trials import run_trials
from sedlink.lab.figures import style
from sedlink.lab.paper.study import SIGNIFICANT, Claim, Finding, Study, column, pairs
from sedlink.lab.tables import Row, having, number
from sedlink.model.channel.gaussian import decibels
from sedlink.model.limits.deadline import needs
from sedlink.model.spec import Spec

FRAME_BITS = 3
# For each number of uses: the SNR in dB, and the share of frames wrong.
PUBLISHED = {9: (-1, 2.9e-10), 8: (0, 2e-10), 7: (1, 4e-10), 6: (2, 1e-9), 5: (3, 1e-7)}
EPSILONS = (1e-2, 1e-5, 1e-13)
SNRS_DB = np.arange(-2.5, 5.6, 0.125).tolist()
# Ours spends what it needs, however much more the channel allows.
_AMPLE = "awgn:10"


def find(study: Study) -> Finding:
    def measure(point: tuple[int, float]) -> Row:
        return _ours(*point, study.sample(40_000), study.seed)

    rows: list[Row] = []
    for uses, (snr_db, error_rate) in PUBLISHED.items():
        rows.append({"code": "LightCode", "uses": uses, "snr_db": snr_db, "error_rate": error_rate})
        rows += study.map(measure, [(uses, each) for each in sorted((*EPSILONS, error_rate))])
        rows += [
            {"code": "SK", "uses": uses, "snr_db": snr, "error_rate": sk_error_rate(uses, snr)}
            for snr in SNRS_DB
        ]
    return Finding(_draw(rows), rows, [needs_less_power(rows)])


def sk_error_rate(uses: int, snr_db: float) -> float:
    """Schalkwijk and Kailath's scheme, with the same power on every use.

    >>> round(sk_error_rate(9, -1), 3)
    0.038
    """
    snr, messages = 10 ** (snr_db / 10), 1 << FRAME_BITS
    margin = math.sqrt(3 * snr * (1 + snr) ** (uses - 1) / (messages**2 - 1))
    return (1 - 1 / messages) * math.erfc(margin / math.sqrt(2))


def _ours(uses: int, epsilon: float, trials: int, seed: int) -> Row:
    """The error rate is the proven bound, and the SNR is as spent."""
    spec = Spec(
        frame_bits=FRAME_BITS,
        channel=_AMPLE,
        arrivals="at-once",
        stop=f"deadline:{uses}",
        epsilon=epsilon,
    )
    outcome = run_trials(spec, 0, trials, seed=seed)
    energy = float(outcome.energy.mean())
    return {
        "code": spec.code,
        "uses": uses,
        "snr_db": decibels(energy / uses),
        "snr_db_se": decibels(1 + float(outcome.energy.std()) / math.sqrt(trials) / energy),
        "error_rate": epsilon,
        "peak_db": decibels(needs(FRAME_BITS, uses, epsilon).peak ** 2 / (energy / uses)),
        "trials": trials,
        "errors": int(outcome.wrong.sum()),
    }


def _beside_lightcode(rows: Sequence[Row]) -> list[tuple[Row, Row]]:
    return pairs(
        having(rows, code="amplitude"), having(rows, code="LightCode"), "uses", "error_rate"
    )


def _peaks(rows: Sequence[Row]) -> str:
    peaks = column((ours for ours, _ in _beside_lightcode(rows)), "peak_db")
    return f"{peaks.min():.0f} to {peaks.max():.0f} dB over the mean"


def needs_less_power(rows: Sequence[Row]) -> Claim:
    both = _beside_lightcode(rows)
    gains = np.array([number(theirs, "snr_db") - number(ours, "snr_db") for ours, theirs in both])
    return Claim(
        "ours",
        "With 3 bits in 5 to 9 uses, amplitude needs less power than LightCode",
        f"{gains.min():.2f} to {gains.max():.2f} dB less, with its measured error rate as our "
        f"proven ε; our peak may be {_peaks(rows)}",
        f"everywhere less by {SIGNIFICANT} standard errors",
        bool((gains > SIGNIFICANT * column((ours for ours, _ in both), "snr_db_se")).all()),
    )


def _draw(rows: Sequence[Row]) -> Figure:
    kinds: dict[str, tuple[str, dict[str, object]]] = {
        "amplitude": ("amplitude (proven)", {"marker": "o"}),
        "LightCode": ("LightCode (measured)", {"marker": "*", "ms": 9, "ls": "none"}),
        "SK": ("Schalkwijk-Kailath (exact)", {"marker": "", "ls": "--", "lw": 1}),
    }
    with style.panels(1, width=1.9) as (figure, (axes,)):
        for code, (label, look) in kinds.items():
            axes.plot([], [], **style.look(0, color="k", label=label, **look))
            for index, uses in enumerate(PUBLISHED):
                points = having(rows, code=code, uses=uses)
                snrs, rates = column(points, "snr_db"), column(points, "error_rate")
                axes.plot(snrs, rates, **style.look(index, **look))
                if code == "amplitude":
                    colour = style.look(index)["color"]
                    axes.text(snrs[0] - 0.3, 1e-12, f"{uses} uses", color=colour, rotation=90)
        axes.set(xlabel="SNR: mean power over the noise's variance (dB)", ylabel="frames wrong")
        axes.set(yscale="log", ylim=(3e-14, 1), xlim=(SNRS_DB[0], SNRS_DB[-1]))
        style.legend_below(figure, axes)
        figure.suptitle(
            "3 bits, noiseless feedback after every use, and no limit on the peak: ours may be "
            f"{_peaks(rows)}.\nLeft of its curve, amplitude refuses the deadline, while "
            "Schalkwijk-Kailath still gets most frames through."
        )
    return figure
