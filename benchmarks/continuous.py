"""What `continuous` costs beside a plain `simulate`: the time of a tick, and the memory."""

import time
import tracemalloc
from functools import partial

from benchmarks.kernel import compare
from sedlink import Spec, simulate
from sedlink.codes.measuring.queue import load_of

BASE = Spec(epsilon=1e-3)
CASES = [
    ({"frame_bits": 1, "arrivals": "bernoulli:0.1"}, 16_384),
    ({"frame_bits": 16}, 2000),
    ({"frame_bits": 16, "arrivals": "bernoulli:0.65"}, 2000),
    ({"frame_bits": 16, "arrivals": "periodic:4"}, 4000),
    ({"frame_bits": 1000}, 20),
    ({"frame_bits": None}, 4096),
]


def seconds_a_tick(spec: Spec, trials: int, *, continuous: bool) -> float:
    load_of.cache_clear()  # Measuring the load is a part of the cost.
    began = time.process_time()
    stats = simulate(spec, trials, seed=0, workers=1, continuous=continuous)
    return (time.process_time() - began) / (stats.mean_ticks * trials)


def peak_bytes(spec: Spec, trials: int) -> int:
    tracemalloc.start()
    simulate(spec, trials, seed=0, workers=1, continuous=True)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def main() -> None:
    for continuous in False, True:
        simulate(BASE, 2000, seed=0, continuous=continuous)
    for fields, trials in CASES:
        timed = partial(seconds_a_tick, BASE.replace(**fields), trials)
        compare(
            f"continuous / plain, {fields}",
            partial(timed, continuous=True),
            partial(timed, continuous=False),
        )
    spec = BASE.replace(frame_bits=2, arrivals="bernoulli:0.2")
    for trials in 10**5, 10**6:
        print(f"{trials:,} trials: at most {peak_bytes(spec, trials) / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
