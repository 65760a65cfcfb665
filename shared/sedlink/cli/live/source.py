"""`sedlink source`: random bits at random instants."""

import math
import random
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, cast

import typer

from sedlink.cli.live import options
from sedlink.cli.live.options import LinkFields, whole_option, with_link_options
from sedlink.cli.spec_options import SpecFields, build_spec, with_spec_options
from sedlink.cli.terminal import end_on_signals, tell
from sedlink.errors import InputError

if TYPE_CHECKING:
    from sedlink.link.client import Client
    from sedlink.link.schemas import LinkStatus
    from sedlink.model.arrivals import ArrivalLaw
    from sedlink.model.spec import Spec

FLAT_OUT_RATE_HZ = 200.0
# Just under what the link carries, so that its queue stays short.
LOAD = 0.9
TYPICAL_DELAY_TICKS = 5
# Beyond the frames in play, about as many bits as the endless stream leaves unsettled, twice over.
BACKLOG_BITS = 128
POLL_S = 1.0
LARGEST_POST_BITS = 1 << 16


@with_spec_options
@with_link_options(without=["lanes"])
def source(
    spec_fields: SpecFields,
    link_fields: LinkFields,
    link: Annotated[str, typer.Option(help="The link to feed; created if missing.")] = "default",
    rate: Annotated[
        float | None,
        typer.Option(help="Mean bits a second.", show_default="follows the link's clock"),
    ] = None,
    count: Annotated[int | None, whole_option(help="Flush and end after this many bits.")] = None,
    via: Annotated[Literal["websocket", "http"], typer.Option(help="How to post.")] = "websocket",
    echo: Annotated[bool, typer.Option("--echo", help="Print each acknowledged bit.")] = False,
    port: options.Port = None,
    encoder: options.Encoder = None,
    proxy: options.Proxy = None,
    patience: options.Patience = math.inf,
) -> None:
    """Post random bits at random instants."""
    from sedlink.cli.live.open_link import open_link
    from sedlink.link.client import Client
    from sedlink.link.client.bit_socket import BitSocket

    if rate is not None and not 0 < rate < math.inf:
        raise InputError(f"--rate takes a positive number of bits a second, not {rate}")
    end_on_signals()
    with (
        suppress(KeyboardInterrupt),
        Client(encoder, proxy_url=proxy, port=port, patience_s=patience) as client,
        closing(BitSocket(client, link)) as socket,
    ):
        # A lull in a random source is no reason to pad a frame.
        status = open_link(
            client,
            link,
            spec_fields,
            link_fields,
            lambda spec, own: (spec, own | {"flush_after_s": None}),
        )
        rate_hz = LinkRate(client, status) if rate is None else lambda: rate
        tell(f"Posting random bits to link {link}, over {via}.")
        post = socket.send if via == "websocket" else partial(client.send_bits, link=link)
        for bits in bits_when_due(rate_hz, count, link_fields.get("seed")):
            post(bits)
            if echo:
                print(bits, end="", flush=True)
        post("", flush=True)


def bits_per_tick(spec: "Spec") -> float:
    """Roughly what a link with this spec carries."""
    pace = min(cast("ArrivalLaw", spec.law).mean_rate, spec.dmc.capacity)
    if spec.frame_bits is None:
        return pace
    return spec.frame_bits / (spec.frame_bits / pace + TYPICAL_DELAY_TICKS)


class LinkRate:
    """The bits a second that suit a link now. The page may change its clock, or pause it."""

    def __init__(self, client: "Client", status: "LinkStatus") -> None:
        self._client = client
        self._status = status
        self._polled = time.monotonic()
        spec = build_spec(status.spec)
        self._bits_per_tick = bits_per_tick(spec)
        self._in_play_bits = (spec.frame_bits or 0) * status.lanes

    def __call__(self) -> float:
        if time.monotonic() - self._polled >= POLL_S:
            self._status = self._client.status(self._status.id)
            self._polled = time.monotonic()
        tick_hz = self._status.tick_hz
        rate_hz = LOAD * tick_hz * self._bits_per_tick if tick_hz else FLAT_OUT_RATE_HZ
        # Bits that a visitor types wait behind the backlog, so it must not grow.
        most_bits = self._in_play_bits + BACKLOG_BITS + rate_hz * POLL_S
        return rate_hz if self._status.queued_bits <= most_bits else 0.0


def bits_when_due(
    rate_hz: Callable[[], float], count: int | None, seed: int | None
) -> Iterator[str]:
    """A Poisson process. Bits that fall due during a slow post go together in the next."""
    chance = random.Random(seed)
    left = math.inf if count is None else count
    gap = 0.0  # Until the next bit, in mean gaps, so that it holds whatever the rate becomes.
    then = time.monotonic()
    while left:
        rate = rate_hz()
        time.sleep(min(max(0.0, gap) / rate if rate else math.inf, POLL_S))
        now = time.monotonic()
        gap, then = gap - (now - then) * rate, now
        bits: list[str] = []
        while rate and gap <= 0 and len(bits) < min(left, LARGEST_POST_BITS):
            bits.append(chance.choice("01"))
            gap += chance.expovariate(1)
        left -= len(bits)
        if bits:
            yield "".join(bits)
