"""`sedlink channel`: what a channel is, and what it can carry."""

import json
import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from sedlink.cli.lab.fit import describe_fit, read_and_fit
from sedlink.cli.spec_options import CHANNEL_HELP, channel_argument

if TYPE_CHECKING:
    from sedlink.model.bits import Bits
    from sedlink.model.channel import Channel

_HELP = f"{CHANNEL_HELP} Or a recording: errors:FILE or erasures:FILE."
_FIT_HELP = "Name the memoryless and the two-state channel that fit a recording best."
_SNR_OVER_ESN0_DB = 10 * math.log10(2)


def channel(
    name: Annotated[str, typer.Argument(metavar="CHANNEL", help=_HELP)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, in full precision.")] = False,
    fit: Annotated[bool, typer.Option("--fit", help=_FIT_HELP)] = False,
) -> None:
    """Show a channel's matrix, states, capacity, best input distribution and C1."""
    from sedlink.model.channel import parse_channel

    form, found = read_and_fit(name) if fit else (channel_argument(name), None)
    dmc = parse_channel(form, allow_useless=True)
    if as_json:
        marks = {"capacity_is_estimate": dmc.capacity_is_estimate} if dmc.hidden else {}
        fitted = asdict(found) if found else {}
        print(json.dumps(dmc.to_exact() | dmc.signal_fields() | marks | fitted))
    elif found:
        print("\n".join([*_memory(dmc), *describe_fit(found, erases=dmc.outputs > 2)]))
    elif dmc.power_limit:
        print("\n".join(_awgn(dmc, dmc.power_limit)))
    else:
        print("\n".join([*_memory(dmc), *_matrix(dmc), "", _capacity(dmc), _c1(dmc), *_bpsk(dmc)]))


def _awgn(dmc: "Channel", power: float) -> list[str]:
    snr_db, peak = 10 * math.log10(power), math.sqrt(dmc.energies.max())
    return [
        "Real amplitudes in Gaussian noise of variance 1. --json gives the alphabet.",
        "",
        f"mean power at most {power:.6g}: an SNR of {snr_db:g} dB",
        f"peak       amplitude {peak:.6g}: {10 * math.log10(peak**2 / power):.3g} dB over the mean",
        f"alphabet   {dmc.inputs} amplitudes in and {dmc.outputs} cells out, finest near 0",
        f"capacity   {dmc.capacity:.4g} bits a tick; "
        f"with real numbers and no peak, {math.log2(1 + power) / 2:.4g}",
        "",
        "This SNR is power / variance. biawgn takes Es/N0, which is power / (2 * variance), so",
        f"3.01 dB less: +1 and -1 at this SNR are biawgn:{snr_db - _SNR_OVER_ESN0_DB:.2f},32.",
    ]


def _bpsk(dmc: "Channel") -> list[str]:
    if dmc.signal is None:
        return []
    sigma, thresholds = dmc.signal.noise_sigma, [f"{t:.6g}" for t in dmc.signal.thresholds]
    if len(thresholds) > 7:
        thresholds[2:-1] = ["..."]
    return [
        f"signal     -1 and +1 in noise of deviation {sigma:.6g}: "
        f"an SNR, as awgn counts it, of {-20 * math.log10(sigma):.2f} dB",
        f"thresholds {', '.join(thresholds)}",
    ]


def _memory(dmc: "Channel") -> list[str]:
    """What the matrix below these lines leaves out."""
    if dmc.recording is not None:
        return [*_recording(dmc.recording, "errors" if dmc.outputs == 2 else "erasures"), ""]
    if dmc.bound is not None:
        return [
            f"A binary symmetric channel whose crossover is unknown, at most {dmc.bound:g}, "
            "and free to drift.",
            f"The code weighs {', '.join(f'{p:g}' for p in dmc.states[:, 0, 1])}.",
            "",
            f"Its default true channel, bsc:{dmc.matrix[0, 1]:g}:",
        ]
    if dmc.hidden is None:
        return []
    from sedlink.model.channel.capacity import solve_capacity

    count, inputs, outputs = dmc.states.shape
    binary = inputs == outputs == 2
    table = [["state", "share", "mean stay", *["P(1|0)", "P(0|1)"] * binary, "capacity alone"]]
    table[0] += [f"to {s}" for s in range(count)]
    for s, (state, moves) in enumerate(zip(dmc.states, dmc.transition, strict=True)):
        leaving = math.fsum(p for t, p in enumerate(moves) if t != s)
        flips = [state[0, 1], state[1, 0]] * binary
        figures = [dmc.start[s], 1 / leaving if leaving else math.inf, *flips]
        table.append([str(s), *(f"{v:.6g}" for v in (*figures, solve_capacity(state)[0], *moves))])
    return [*_aligned(table), "", "On average over the states:"]


def _recording(pattern: "Bits", kind: str) -> list[str]:
    import numpy as np

    edges = np.flatnonzero(np.diff(pattern, prepend=0, append=0))
    runs = edges[1::2] - edges[::2]
    lines = [f"A recording of {len(pattern):,} ticks, with {runs.sum():,} {kind}."]
    if len(runs):
        lines.append(
            f"They come in runs of {runs.mean():.3g} on average, and {runs.max():,} at most."
        )
    return lines


def _matrix(dmc: "Channel") -> list[str]:
    table = [["P(y|x)", *(f"y={y}" for y in range(dmc.outputs)), "best P(x)"]]
    for x, (row, share) in enumerate(zip(dmc.matrix, dmc.input_distribution, strict=True)):
        table.append([f"x={x}", *(f"{p:.6g}" for p in row), f"{share:.6g}" if share else "unused"])
    # Without capacity, no input is better than another.
    return _aligned(table if dmc.capacity else [row[:-1] for row in table])


def _capacity(dmc: "Channel") -> str:
    from sedlink.model.channel.capacity import solve_capacity

    line = f"capacity   {dmc.capacity:.6g} bits a tick"
    if dmc.recording is not None:
        return f"{line} (an estimate, which takes the ticks as independent)"
    if dmc.bound is not None:
        return f"{line}; at the bound, {solve_capacity(dmc.states[-1])[0]:.6g}"
    if dmc.capacity_is_estimate:
        memoryless = solve_capacity(dmc.matrix)[0]
        return f"{line} (an estimate, to about 0.001); taken as memoryless, {memoryless:.4g}"
    return line


def _c1(dmc: "Channel") -> str:
    a, b = dmc.confirm_pair
    if math.isinf(dmc.c1):
        return f"C1         infinite: input {a} can give an output that input {b} cannot"
    if dmc.c1 <= 0:
        return "C1         0 bits: every input gives the same outputs"
    return f"C1         {dmc.c1:.6g} bits, from input {a} against input {b}"


def _aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in table]
