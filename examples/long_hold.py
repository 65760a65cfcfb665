"""Holds the plant x′ = λx + u + w, with |w| ≤ 1, for a long time, and shows that it does not drift.

    python examples/long_hold.py [--pole 1.15] [--ticks 1000000] [--feedback late:2]

For each seed it prints the 99th percentile of |x| in the first and the last tenth of the run. The
eight tenths between them give the standard error of such a difference.
"""

import argparse
import sys

import numpy as np

import sedlink
from sedlink.control import Loop, Plant


def main(arguments):
    spec = {"frame_bits": None, "code": "spread", "arrivals": f"periodic:{arguments.period}"}
    spec |= {"channel": arguments.channel, "feedback": arguments.feedback}
    spec |= {"feedback_channel": arguments.feedback_channel}
    noise = {name: getattr(arguments, name) for name in ("true_channel", "true_feedback_channel")}
    loops = [Loop(Plant(arguments.pole), spec, **noise, seed=seed) for seed in arguments.seeds]
    print("seed   first    last   difference   median   largest")
    for loop in loops:
        tenths = np.abs([loop.run(arguments.ticks // 10)[:, 0] for _ in range(10)])
        if loop.lost:
            print(f"{loop.seed:4}   lost on tick {loop.ticks}", flush=True)
            continue
        first, *others, last = np.percentile(tenths, 99, axis=1)
        se = np.std(others, ddof=1) * np.sqrt(2)
        print(
            f"{loop.seed:4} {first:7.1f} {last:7.1f} {last - first:+6.1f} ± {se:3.1f}"
            f" {np.median(tenths):8.2f} {tenths.max():9.0f}",
            flush=True,
        )
    return any(loop.lost for loop in loops)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pole", type=float, default=1.15, help="λ")
    parser.add_argument("--ticks", type=int, default=1_000_000)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--period", type=int, default=3, help="ticks from bit to bit")
    parser.add_argument("--channel", default="bsc:0.05", help="the one that the code assumes")
    parser.add_argument("--true-channel", help="the noise, if it is not that")
    parser.add_argument("--feedback", default="instant")
    parser.add_argument("--feedback-channel", help="the way back, if it is noisy")
    parser.add_argument("--true-feedback-channel", help="its noise, if it is not that")
    arguments = parser.parse_args()
    if arguments.ticks < 1000:
        parser.error("give at least 1000 --ticks")
    try:
        sys.exit(main(arguments))
    except (sedlink.SedlinkError, ValueError) as error:
        sys.exit(str(error))
