"""Timing a payload across the three services, for the benchmarks of the live link."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from tests.support.cluster import Cluster


class Crossing(NamedTuple):
    seconds: float
    ticks: int


@contextmanager
def services() -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        yield cluster


def cross(cluster: Cluster, link: str, data: bytes) -> Crossing:
    """From the start of the post until a reader holds every byte."""
    before = cluster.status(link)
    wanted: dict[str, Any] = {"start": before["accepted_bits"] // 8, "min": len(data), "wait": 600}
    started_s = time.perf_counter()
    cluster.encoder.http.post(f"/v1/links/{link}/bytes", content=data).raise_for_status()
    read = cluster.decoder.http.get(f"/v1/links/{link}/bytes", params=wanted, timeout=610)
    seconds = time.perf_counter() - started_s
    if read.content != data:
        raise SystemExit(f"the payload did not arrive intact: {cluster.status(link)}")
    after = cluster.wait_delivered(link, before["accepted_bits"] + 8 * len(data))
    return Crossing(seconds, after["ticks"] - before["ticks"])
