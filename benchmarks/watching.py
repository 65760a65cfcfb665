"""How much an open page slows a link that runs flat out.

One link runs throughout, while a tab in real Chromium goes back and forth between the page and a
blank one. The browser shares the machine with the three services, and draws without a GPU.
"""

import argparse
import random
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.cluster import Cluster

CASES = {
    "64-bit frames": {"spec": {"frame_bits": 64}},
    "endless stream": {"spec": {"frame_bits": None}},
    "256 lanes": {"spec": {"frame_bits": 64}, "lanes": 256},
}
QUEUE_BYTES = 4 << 20
SETTLE_S = 0.5


def ticks_per_s(cluster: Cluster, link_id: str, duration_s: float) -> float:
    def read() -> tuple[int, float]:
        ticks = cluster.proxy.http.get(f"/v1/links/{link_id}/channel").json()["ticks"]
        return ticks, time.perf_counter()

    time.sleep(SETTLE_S)
    first_ticks, started_s = read()
    time.sleep(duration_s)
    last_ticks, ended_s = read()
    return (last_ticks - first_ticks) / (ended_s - started_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=6)
    parser.add_argument("--seconds", type=float, default=2.0, help="of each measurement")
    options = parser.parse_args()
    with TemporaryDirectory() as data, Cluster(Path(data)) as cluster, chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        for name, body in CASES.items():
            link_id = cluster.create_link(seed=1, **body)
            link = f"/v1/links/{link_id}"
            payload = random.Random(1).randbytes(QUEUE_BYTES)
            cluster.encoder.http.post(f"{link}/bytes", content=payload).raise_for_status()
            alone, watched = [], []
            for _ in range(options.pairs):
                page.goto("about:blank")
                alone.append(ticks_per_s(cluster, link_id, options.seconds))
                page.goto(f"{cluster.proxy.url}/#{link_id}")
                expect(page.locator("#story")).to_contain_text("The encoder sent", timeout=30_000)
                before = page.locator("#story").text_content()
                watched.append(ticks_per_s(cluster, link_id, options.seconds))
                if page.locator("#story").text_content() == before:
                    raise SystemExit("the page stood still, so the measurement means nothing")
            cluster.encoder.http.delete(link)
            costs = [100 * (1 - slow / fast) for fast, slow in zip(alone, watched, strict=True)]
            error = statistics.stdev(costs) / len(costs) ** 0.5
            print(
                f"{name}: {statistics.mean(alone):,.0f} ticks/s alone, "
                f"{statistics.mean(watched):,.0f} watched: "
                f"{statistics.mean(costs):.1f} % slower (standard error {error:.1f})"
            )


if __name__ == "__main__":
    main()
