"""The cost of `amplitude`: a tick beside one of `tree`, and a deadline beside plain NumPy."""

import time
from functools import partial

import numpy as np

from benchmarks.kernel import compare
from sedlink import Spec, simulate
from sedlink.codes.kernel.rules.amplitude import hurry
from sedlink.model.limits.deadline import last_inputs

# The SNR in dB, what else the spec has, and the bits of one turn.
CASES = [
    (0, {"frame_bits": 48, "arrivals": "at-once"}, 24_000),
    (0, {"frame_bits": 1000, "arrivals": "periodic:1"}, 16_000),
    (0, {"frame_bits": 64, "arrivals": "bernoulli:0.25"}, 2048),
    (0, {"frame_bits": None, "arrivals": "bernoulli:0.25"}, 1024),
    (-10, {"frame_bits": 16, "arrivals": "at-once"}, 2048),
    (10, {"frame_bits": 48, "arrivals": "at-once"}, 48_000),
]
DEADLINE = Spec(
    frame_bits=3, channel="awgn:-1", arrivals="at-once", stop="deadline:9", epsilon=1e-9
)
FRAMES = 1_000_000


def cpu_seconds_a_tick(spec: Spec, bits: int) -> float:
    trials, began = bits // (spec.frame_bits or 1), time.process_time()
    stats = simulate(spec, trials, seed=0, workers=1)
    return (time.process_time() - began) / (stats.mean_ticks * trials)


def numpy_power(spec: Spec, frames: int, rng: np.random.Generator) -> float:
    """The deadline's rule on many frames at once, as one would write it without a compiler."""
    dmc, count, each = spec.dmc, 1 << spec.frame_bits, np.arange(frames)
    slots = count // 2 + np.array([(n + 1) // 2 * (-1) ** n for n in range(count)])
    masses, truth, energy = np.full((frames, count), 1 / count), rng.integers(count, size=frames), 0
    for left in reversed(range(spec.deadline)):
        order = np.argsort(-masses, axis=1)[:, np.argsort(slots)]
        masses, truth = np.take_along_axis(masses, order, 1), (order == truth[:, None]).argmax(1)
        if left == 0:
            inputs = np.array(last_inputs(dmc, spec.frame_bits, spec.epsilon))
            return (energy + dmc.energies[inputs[truth]].mean()) / spec.deadline
        below = np.clip(masses.cumsum(axis=1) - masses / 2, 0, 1)
        x = (
            below**0.25
            - (1 - below) ** 0.25
            + (hurry.SPACING + hurry.HASTE / left) * np.arange(count)
        )
        x -= (masses * x).sum(axis=1, keepdims=True)
        doubt = -(masses * np.log(masses)).sum(axis=1)
        power = np.expm1(hurry.PACE * doubt / left)
        power += hurry.GAIN * doubt / (1 + hurry.EASE * doubt) / left**1.25
        x *= np.sqrt(power / (masses * x * x).sum(axis=1))[:, None]
        inputs = dmc.quantise(x)  # without a peak, output y stands for input y
        sent = dmc.amplitudes[inputs[each, truth]]
        energy += (sent**2).mean()
        masses *= dmc.matrix[inputs, dmc.quantise(sent + rng.standard_normal(frames))[:, None]]
        masses = np.maximum(masses / masses.sum(axis=1, keepdims=True), 1e-30)
    raise ValueError("the spec has no deadline")


def main() -> None:
    for snr_db, fields, bits in CASES:
        ours = Spec(channel=f"awgn:{snr_db},12", **fields)
        plain = Spec(channel=f"biawgn:{snr_db - 3.01:.2f},32", **fields)
        compare(
            f"amplitude / tree, {snr_db} dB, {fields}",
            *(partial(cpu_seconds_a_tick, spec, bits) for spec in (ours, plain)),
        )
    rng, began = np.random.default_rng(0), time.process_time()
    stats = simulate(DEADLINE, FRAMES, seed=0, workers=1)
    kernel = time.process_time() - began
    power = np.mean([numpy_power(DEADLINE, FRAMES // 100, rng) for _ in range(100)])
    numpy = time.process_time() - began - kernel
    print(
        f"{FRAMES:,} frames with a deadline: {kernel:.1f} s at {stats.snr_db:.2f} dB; in NumPy "
        f"{numpy:.1f} s at {10 * np.log10(power):.2f} dB; ratio {kernel / numpy:.2f}"
    )


if __name__ == "__main__":
    main()
