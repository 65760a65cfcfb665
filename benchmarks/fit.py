"""`fit_channel` on the longest recording, beside one pass of the forward algorithm in Python."""

import time

import numpy as np

from sedlink import fit_channel
from sedlink.model.channel.forms import MAX_RECORDING_TICKS as TICKS

WIRES = {
    "rare bursts": (0.001, 0.5, 0.002, 0.1),
    "frequent bursts": (0.1, 0.6, 0.05, 0.1),
    "no memory": (0.3, 0.3, 0.05, 0.1),
}


def forward(pattern: list[bool], good: float, bad: float, to_bad: float, to_good: float) -> None:
    chance_of_bad = 0.5
    for fault in pattern:
        in_good = (1 - chance_of_bad) * (good if fault else 1 - good)
        in_bad = chance_of_bad * (bad if fault else 1 - bad)
        chance_of_bad = (in_good * to_bad + in_bad * (1 - to_good)) / (in_good + in_bad)


def main() -> None:
    random = np.random.default_rng(1)
    for name, wire in WIRES.items():
        stays = random.geometric(np.tile(wire[2:], round(TICKS * wire[2])))
        pattern = random.random(TICKS) < np.repeat(np.resize(wire[:2], len(stays)), stays)[:TICKS]
        started_s = time.process_time()
        found = fit_channel({"erasures": pattern})
        fitted_s = time.process_time()
        forward(pattern.tolist(), *wire)
        fit_s, pass_s = fitted_s - started_s, time.process_time() - fitted_s
        print(f"{name}: {fit_s:.1f} s, or {fit_s / pass_s:.1f} passes: {found.fit}")


if __name__ == "__main__":
    main()
