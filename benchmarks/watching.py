"""How much an open page slows a link that runs flat out.

One link runs throughout, while a tab in real Chromium goes back and forth between the page and a
blank one. The browser shares the machine with the three services, and draws without a GPU.
"""

import argparse
import random
import statistics
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.cluster import Cluster

CASES = {
    "64-bit frames": {"spec": {"frame_bits": 64}},
    "endless stream": {"spec": {"frame_bits": None}},
    "256 lanes": {"spec": {"frame_bits": 64}, "lanes": 256},
    "awgn": {"spec": {"channel": "awgn:0"}},
    "noisy way back": {"spec": {"feedback_channel": "bsc:0.02"}},
}
QUEUE_BYTES = 4 << 20
SETTLE_S = 0.7


class Stint(NamedTuple):
    ticks: int
    seconds: float
    services_cpu_s: float
    browser_cpu_s: float


def cpu_s(processes: list[psutil.Process]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:2])
    return total


def measure(cluster: Cluster, link_id: str, duration_s: float) -> Stint:
    time.sleep(SETTLE_S)
    services = [psutil.Process(service.pid) for service in cluster.services]
    browser = [each for each in psutil.Process().children(recursive=True) if each not in services]

    def read() -> Stint:
        ticks = cluster.proxy.http.get(f"/v1/links/{link_id}/channel").json()["ticks"]
        return Stint(ticks, time.perf_counter(), cpu_s(services), cpu_s(browser))

    before = read()
    time.sleep(duration_s)
    return Stint(*(end - start for start, end in zip(before, read(), strict=True)))


def report(name: str, alone: list[Stint], watched: list[Stint]) -> None:
    fast, slow = (Stint(*map(sum, zip(*stints, strict=True))) for stints in (alone, watched))
    rate, watched_rate = fast.ticks / fast.seconds, slow.ticks / slow.seconds
    losses = [
        a.ticks / a.seconds - w.ticks / w.seconds for a, w in zip(alone, watched, strict=True)
    ]
    error = statistics.stdev(losses) / len(losses) ** 0.5 / rate
    extra_cpu = (slow.services_cpu_s / slow.ticks) / (fast.services_cpu_s / fast.ticks) - 1
    print(
        f"{name}: {rate:,.0f} ticks/s alone, {watched_rate:,.0f} watched: "
        f"{1 - watched_rate / rate:.1%} slower (standard error {error:.1%}). "
        f"The services' CPU per tick: {extra_cpu:+.1%}. "
        f"The browser: {slow.browser_cpu_s / slow.seconds:.1%} of a core."
    )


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
                alone.append(measure(cluster, link_id, options.seconds))
                page.goto(f"{cluster.proxy.url}/#{link_id}")
                expect(page.locator("#story")).to_contain_text("The encoder", timeout=30_000)
                before = page.locator("#story").text_content()
                watched.append(measure(cluster, link_id, options.seconds))
                if page.locator("#story").text_content() == before:
                    raise SystemExit("the page stood still, so the measurement means nothing")
            cluster.encoder.http.delete(link)
            report(name, alone, watched)


if __name__ == "__main__":
    main()
