"""sedlink beside what one would use instead, on one source, channel and error rate.

Each alternative is tuned on one run, and then measured on a fresh one. `--only` picks rows.
"""

import argparse
from collections.abc import Iterator

import numpy as np

import sedlink
from benchmarks.alternatives import arq, convolutional
from benchmarks.alternatives.setting import (
    BACK_SYMBOLS,
    BITS,
    CROSSOVER,
    DELAYED,
    ERROR_RATE,
    INSTANT,
    LATE,
    NOISY,
    PERIOD,
    Frames,
    Row,
    WayBack,
)

FRAMES = 100_000
SPEC = {
    "frame_bits": BITS,
    "arrivals": f"periodic:{PERIOD}",
    "channel": f"bsc:{CROSSOVER}",
    "epsilon": ERROR_RATE,
}
# What each way back adds to the spec, and the frames that it runs. The slow ones run fewer.
OURS = {
    INSTANT: ({}, FRAMES),
    DELAYED: ({"feedback": f"late:{LATE}"}, 10_000),
    NOISY: ({"feedback_channel": f"bsc:{CROSSOVER}", "feedback_symbols": BACK_SYMBOLS}, 3000),
}


def ours(back: WayBack) -> Iterator[Row]:
    fields, frames = OURS[back]
    for stop in "sure", "posterior":
        spec = sedlink.Spec(**SPEC, **fields, stop=stop)
        stats = sedlink.simulate(spec, frames, seed=0, workers=1)
        yield Row(
            f"`{spec.code}`, `{stop}`",
            stats.trials,
            stats.errors,
            stats.mean_delay,
            stats.delay_se,
            stats.delay_percentile(99.9),
            stats.rate,
            stats.mean_ticks * (spec.feedback_symbols or 1),
        )


def theirs() -> Iterator[tuple[str, Row]]:
    random = np.random.default_rng(0)
    for schemes in convolutional.alone, convolutional.hybrid:
        scheme = convolutional.best(schemes, FRAMES, random)
        batches = range(FRAMES // convolutional.BATCH)
        run = Frames.join([convolutional.run(scheme, convolutional.BATCH, random) for _ in batches])
        if not scheme.crc_size:
            yield "none", Row.of(scheme.name, run, INSTANT, random)
            continue
        # The sender goes on until it hears of the stop, so only the rate depends on the way back.
        yield from ((back.name, Row.of(scheme.name, run, back, random)) for back in OURS)
    yield from ((back.name, arq.measure(back, FRAMES, random)) for back in OURS)


def main() -> None:
    parts = ["alternatives", *(back.name for back in OURS)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    only = parser.parse_args().only
    print("feedback | scheme | mean delay | 99.9th percentile | rate | symbols back | wrong")
    for name, row in theirs() if "alternatives" in only else ():
        print(f"{name} | {row}", flush=True)
    for back in OURS:
        for row in ours(back) if back.name in only else ():
            print(f"{back.name} | {row}", flush=True)


if __name__ == "__main__":
    main()
