"""The endless stream: a bit's error against its age, and its latency beside that of frames."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sedlink.codes.measuring.bench import run_stretch
from sedlink.codes.measuring.intervals import error_interval
from sedlink.codes.probe import error_by_age
from sedlink.lab.entropy import Estimate
from sedlink.lab.figures import style
from sedlink.lab.figures.axis import X_LABELS
from sedlink.lab.figures.plotting import draw_points
from sedlink.lab.paper.latency import PARTS, frame_latency
from sedlink.lab.paper.study import (
    CHANNEL,
    EPSILON,
    FULL_OVER_QUICK,
    SETTING,
    SIGNIFICANT,
    Claim,
    Finding,
    Study,
    column,
    exceeds,
    pairs,
)
from sedlink.lab.tables import Row, having, number
from sedlink.model.spec import Spec

CODES = {"spread": "-", "tree": "--"}
AGE_CHANCES, AGES = (0.2, 0.5, 0.7), 41
# A share of fewer errors than this is mostly noise, and is left to the CSV file.
FEWEST_ERRORS = 10
LATENCY_CHANCES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
FRAMES = (("tree", 4), ("tree", 16), ("tree", 64), ("block", 16))
UNBROKEN_BITS, UNBROKEN_CHANCE = 1_000_000, 0.5


def find(study: Study) -> Finding:
    settings = [(code, q) for code in CODES for q in AGE_CHANCES]
    by_age = [row for rows in study.map(lambda at: _ages(study, *at), settings) for row in rows]
    grids = [
        {"frame_bits": None, "code": code, "arrivals": f"bernoulli:{q}"}
        | ({"trials": round(60_000 * q)} if code == "spread" else {})
        for code in CODES
        for q in LATENCY_CHANCES
    ]
    streams = study.simulate(grids)
    latencies = list(map(_stream, LATENCY_CHANCES * len(CODES), streams))
    latencies += [_frames(study, q, *frames) for frames in FRAMES for q in LATENCY_CHANCES]
    tenths = _unbroken(study)
    claims = [
        released_within_epsilon(streams),
        stream_is_quickest(latencies),
        spread_is_quicker(latencies),
        stays_flat(tenths),
    ]
    return Finding(_draw(by_age, latencies), [*by_age, *latencies, *tenths], claims)


def _spec(q: float, **fields: object) -> Spec:
    return Spec(channel=CHANNEL, epsilon=EPSILON, arrivals=f"bernoulli:{q}", **fields)


def _ages(study: Study, code: str, q: float) -> list[Row]:
    bits = study.sample(20_000)
    spec = _spec(q, code=code, frame_bits=None)
    counts = error_by_age(spec, bits=bits, ages=AGES, seed=study.seed)
    return [
        {"panel": "age", "q": q, "code": code, "age": age, "bits": bits, "errors": errors}
        | {"error_rate": errors / bits or None, "error_high": error_interval(errors, bits)[1]}
        for age, errors in enumerate(counts.tolist())
    ]


def _stream(q: float, row: Row) -> Row:
    setting: Row = {"panel": "latency", "q": q, "code": row["code"], "frame_bits": None}
    figures = {"bits": row["trials"], "latency": row["mean_delay"], "latency_se": row["delay_se"]}
    errors = {name: row[name] for name in ("errors", "error_rate", "error_high")}
    return {**setting, **figures, **errors}


def _frames(study: Study, q: float, code: str, frame_bits: int) -> Row:
    spec, bits = _spec(q, code=code, frame_bits=frame_bits), study.sample(2048, least=1024)
    estimate, throughput = frame_latency(spec, q, bits=bits, seed=study.seed)
    latency, se = estimate or (None, None)
    setting: Row = {"panel": "latency", "q": q, "code": code, "frame_bits": frame_bits}
    return {**setting, "bits": bits, "latency": latency, "latency_se": se, "throughput": throughput}


def _unbroken(study: Study) -> list[Row]:
    """Each tenth of one long stream. A sweep would start afresh every few thousand bits."""
    spec = _spec(UNBROKEN_CHANCE, code="spread", frame_bits=None)
    part_bits = study.sample(UNBROKEN_BITS / FULL_OVER_QUICK / 10 / PARTS)
    delays = run_stretch(spec, spec.dmc, study.seed, 0, 10 * PARTS * part_bits).delay
    setting: Row = {"panel": "unbroken", "q": UNBROKEN_CHANCE, "code": spec.code}
    return [
        {**setting, "tenth": tenth, "bits": PARTS * part_bits, "latency": mean, "latency_se": se}
        for tenth, (mean, se) in enumerate(
            map(Estimate.of, delays.reshape(10, PARTS, -1).mean(axis=2)), start=1
        )
    ]


def released_within_epsilon(rows: Sequence[Row]) -> Claim:
    worst = max(rows, key=lambda row: number(row, "error_high"))
    return Claim(
        "ours",
        f"The stream releases at most ε = {EPSILON:g} of its bits wrong",
        f"at worst {worst['errors']:,} of {worst['trials']:,} bits"
        f" ({worst['code']}, {worst['arrivals']})",
        "no 95 % interval lies over ε",
        all(number(row, "error_low") <= EPSILON for row in rows),
    )


def stream_is_quickest(rows: Sequence[Row]) -> Claim:
    frames = [row for row in rows if row["frame_bits"] and row["latency"]]
    frames.sort(key=lambda row: -number(row, "latency"))
    best = list({row["q"]: row for row in frames}.values())
    return _quicker(
        "tree's stream decides a bit sooner than the best of the frames drawn, queueing included",
        pairs(having(rows, code="tree", frame_bits=None), best, "q"),
    )


def spread_is_quicker(rows: Sequence[Row]) -> Claim:
    spread, tree = (having(rows, code=code, frame_bits=None) for code in CODES)
    return _quicker("spread's stream decides a bit sooner than tree's", pairs(spread, tree, "q"))


def _quicker(claim: str, both: Sequence[tuple[Row, Row]]) -> Claim:
    unclear = [str(ours["q"]) for ours, other in both if not exceeds(other, ours, "latency")]
    figures = [
        f"{ours['latency']:.1f} against {other['latency']:.1f} at q = {ours['q']}"
        for ours, other in both
        if ours["q"] in AGE_CHANCES
    ]
    return Claim(
        "ours",
        claim,
        f"ticks: {', '.join(figures)}"
        + (f"; no clear lead at q = {', '.join(unclear)}" if unclear else ""),
        f"sooner by {SIGNIFICANT} standard errors at every q",
        not unclear,
    )


def stays_flat(tenths: Sequence[Row]) -> Claim:
    first, *_, last = tenths
    return Claim(
        "ours",
        f"spread's delay does not grow along a stream of {10 * number(last, 'bits'):,} bits",
        f"{first['latency']:.2f} ± {first['latency_se']:.2f} ticks in the first tenth,"
        f" {last['latency']:.2f} ± {last['latency_se']:.2f} in the last (q = {last['q']})",
        f"not longer by {SIGNIFICANT} standard errors",
        not exceeds(last, first, "latency"),
    )


def _draw(by_age: Sequence[Row], latencies: Sequence[Row]) -> Figure:
    with style.panels(2) as (figure, (left, right)):
        _draw_ages(left, by_age)
        _draw_latencies(right, latencies)
        figure.suptitle(SETTING)
    return figure


def _draw_ages(axes: Axes, rows: Sequence[Row]) -> None:
    for index, q in enumerate(AGE_CHANCES):
        for code, line in CODES.items():
            curve = having(rows, q=q, code=code)
            seen = [row for row in curve if number(row, "errors") >= FEWEST_ERRORS]
            look = style.look(index, markersize=2.5 * (code == "spread"), linestyle=line)
            label = f"{code}, $q = {q}$"
            axes.plot(column(seen, "age"), column(seen, "error_rate"), label=label, **look)
    axes.axhline(EPSILON, **style.GUIDE)
    axes.text(0, 1.1 * EPSILON, r"$\epsilon$", va="bottom")
    axes.set(title="The decoder's best guess at a bit of the stream", yscale="log")
    axes.set(xlabel="ticks since the bit arrived", ylabel="share of bits wrong")
    axes.legend(loc="upper right")


def _draw_latencies(axes: Axes, rows: Sequence[Row]) -> None:
    for index, (code, bits) in enumerate([*((code, None) for code in CODES), *FRAMES]):
        label = f"{code}, $n = {bits}$" if bits else f"{code}, stream"
        look = style.look(index, label=label, linestyle="--" if bits else "-")
        draw_points(axes, having(rows, code=code, frame_bits=bits), "q", "latency", look)
    style.log_axis(axes, "y")
    axes.set(title="Latency; a curve ends where its queue overflows")
    axes.set(xlabel=X_LABELS["q"], ylabel="mean ticks from arrival to decision")
    axes.set(ylim=(2, 700), yticks=(3, 10, 30, 100, 300))
    axes.legend(loc="upper right", ncols=2, columnspacing=1)
