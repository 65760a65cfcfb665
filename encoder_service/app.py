"""The encoder service: it takes bits, and sends each link's channel inputs to the proxy."""

from collections.abc import Iterator, Mapping

import numpy as np
from fastapi import FastAPI
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric

from encoder_service import posts, routes
from encoder_service.link import Link
from encoder_service.links import Links
from encoder_service.monitoring.account import DELAY_BUCKETS
from encoder_service.monitoring.mismatch import SHOWN_CELLS
from sedlink.link.server.metrics import counter, gauge
from sedlink.link.server.service import create_service
from sedlink.link.settings import ServiceSettings
from sedlink.page.sampling import encoder as watch


def create_app(settings: ServiceSettings) -> FastAPI:
    links = Links(settings)
    app = create_service("encoder", links, _measure)
    app.include_router(routes.router)
    app.include_router(posts.router)
    app.include_router(watch.router(links))
    return app


def _measure(by_id: Mapping[str, Link]) -> Iterator[Metric]:
    accounts = {link_id: link.deliveries.account for link_id, link in by_id.items()}
    wires = {link_id: link.deliveries.wire for link_id, link in by_id.items()}
    yield counter("ticks", "Channel uses.", accounts, lambda account: account.uses)
    yield counter("frames", "Frames delivered.", accounts, lambda account: account.frame)
    yield counter("bits", "Bits delivered.", accounts, lambda account: account.bit)
    yield counter("frame_errors", "Wrong frames.", accounts, lambda account: account.frame_errors)
    yield counter("lost_ticks", "Misheard.", accounts, lambda account: account.lost_ticks)
    yield counter("reconnects", "Connections after the first.", by_id, lambda link: link.reconnects)
    yield gauge(
        "queue_bits", "Bits not yet delivered.", by_id, lambda link: link.backlog.queued_bits
    )
    yield gauge("connected", "1 if connected.", by_id, lambda link: link.connected)
    yield gauge("failed", "1 if failed.", by_id, lambda link: link.config.failure is not None)
    yield gauge(
        "warnings", "Warnings in force.", by_id, lambda link: len(link.deliveries.warnings())
    )
    yield gauge("waiting", "1 while it waits for the wire.", wires, lambda wire: bool(wire.waiting))

    estimates = GaugeMetricFamily(
        "sedlink_channel_estimate", "P(y | x) as learnt.", labels=["link", "x", "y"]
    )
    for link_id, wire in wires.items():
        if (estimate := wire.channel_estimate) is not None and estimate.size <= SHOWN_CELLS:
            for (x, y), chance in np.ndenumerate(estimate):
                estimates.add_metric([link_id, str(x), str(y)], chance)
    yield estimates

    delays = HistogramMetricFamily("sedlink_delay_ticks", "Delay of a frame.", labels=["link"])
    for link_id, account in accounts.items():
        tally = account.tally
        buckets = [(str(at), tally.trials - tally.misses(at)) for at in DELAY_BUCKETS]
        delays.add_metric([link_id], [*buckets, ("+Inf", tally.trials)], tally.total_delay)
    yield delays
