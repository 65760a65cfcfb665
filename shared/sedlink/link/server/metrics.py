"""Prometheus metrics of the process, and with one value per link."""

import resource
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

import psutil
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

Link = TypeVar("Link")


def of_process() -> Iterator[Metric]:
    """Prometheus's usual ones. Its own collector reads /proc, and so gives none on macOS."""
    process = psutil.Process()
    memory, cpu_s = process.memory_info(), sum(process.cpu_times()[:2])
    yield CounterMetricFamily("process_cpu_seconds", "User and system CPU time.", cpu_s)
    for name, text, value in (
        ("resident_memory_bytes", "Resident memory.", memory.rss),
        ("virtual_memory_bytes", "Virtual memory.", memory.vms),
        ("start_time_seconds", "When the process started, since 1970.", process.create_time()),
        ("open_fds", "Open file descriptors.", process.num_fds()),
        ("max_fds", "The limit on them.", resource.getrlimit(resource.RLIMIT_NOFILE)[0]),
    ):
        yield GaugeMetricFamily(f"process_{name}", text, value)


def counter(
    name: str, text: str, links: Mapping[str, Link], read: Callable[[Link], float]
) -> Metric:
    return _fill(CounterMetricFamily(f"sedlink_{name}", text, labels=["link"]), links, read)


def gauge(name: str, text: str, links: Mapping[str, Link], read: Callable[[Link], float]) -> Metric:
    return _fill(GaugeMetricFamily(f"sedlink_{name}", text, labels=["link"]), links, read)


def _fill(
    family: CounterMetricFamily | GaugeMetricFamily,
    links: Mapping[str, Link],
    read: Callable[[Link], float],
) -> Metric:
    for link_id, link in links.items():
        family.add_metric([link_id], read(link))
    return family
