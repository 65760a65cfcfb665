"""Each service's resident memory after a usual run, and after ten of them. It should stay flat.

A usual run is a 100 kB file over 256 lanes and 8,000 bits of the endless stream.
"""

import random

import psutil

from benchmarks.crossing import cross, services

RUNS = 10
FILE_BYTES = 100_000
STREAM_BYTES = 1000


def main() -> None:
    rng = random.Random(0)
    with services() as cluster:
        spec = {"frame_bits": 128, "arrivals": "periodic:1", "epsilon": 1e-9}
        files = cluster.create_link(spec=spec, seed=1, lanes=256)
        stream = cluster.create_link(spec={"frame_bits": None}, seed=1)
        sizes = []
        for _ in range(RUNS):
            cross(cluster, files, rng.randbytes(FILE_BYTES))
            cross(cluster, stream, rng.randbytes(STREAM_BYTES))
            sizes.append([psutil.Process(s.pid).memory_info().rss for s in cluster.services])
        for service, first, last in zip(cluster.services, sizes[0], sizes[-1], strict=True):
            print(
                f"{service.role}: {first / 1e6:.1f} MB after one run, "
                f"{last / 1e6:.1f} MB after {RUNS}, ratio {last / first:.3f}"
            )


if __name__ == "__main__":
    main()
