"""`sedlink source`: random bits at random instants."""

import math
import random
import sys
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sedlink.cli.live_options import Clock, Encoder, Patience, Port, Seed, TickHz, TrueChannel
from sedlink.cli.signals import end_on_signals
from sedlink.cli.spec_options import SpecFields, build_spec, with_spec_options
from sedlink.errors import InputError

if TYPE_CHECKING:
    from sedlink.model.spec import Spec

FLAT_OUT_RATE_HZ = 100.0
# Just under what the link carries, so that its queue stays short.
LOAD = 0.9
TYPICAL_DELAY_TICKS = 5
LARGEST_POST_BITS = 1 << 16


@with_spec_options
def source(
    spec_fields: SpecFields,
    link: Annotated[str, typer.Option(help="The link to feed; created if missing.")] = "default",
    rate: Annotated[
        float | None,
        typer.Option(help="Mean bits a second.", show_default="what --tick-hz carries, or 100"),
    ] = None,
    count: Annotated[
        int | None, typer.Option(min=0, help="Flush and end after this many bits.")
    ] = None,
    via: Annotated[Literal["websocket", "http"], typer.Option(help="How to post.")] = "websocket",
    echo: Annotated[bool, typer.Option("--echo", help="Print each acknowledged bit.")] = False,
    seed: Seed = None,
    true_channel: TrueChannel = None,
    clock: Clock = None,
    tick_hz: TickHz = None,
    port: Port = None,
    encoder: Encoder = None,
    patience: Patience = math.inf,
) -> None:
    """Post random bits at random instants."""
    from sedlink.cli.open_link import given_link_fields, open_link
    from sedlink.link.client import Client
    from sedlink.link.client.bit_socket import BitSocket

    if rate is not None and not 0 < rate < math.inf:
        raise InputError(f"--rate takes a positive number of bits a second, not {rate}")
    link_fields = given_link_fields(
        seed=seed, true_channel=true_channel, clock=clock, tick_hz=tick_hz
    )
    end_on_signals()
    with (
        suppress(KeyboardInterrupt),
        Client(encoder, port=port, patience_s=patience) as client,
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
        if rate is None:
            carried = status.tick_hz and LOAD * status.tick_hz * bits_per_tick(
                build_spec(status.spec)
            )
            rate = carried or FLAT_OUT_RATE_HZ
        print(f"Posting {rate:.3g} bits a second to link {link}, over {via}.", file=sys.stderr)
        post = socket.send if via == "websocket" else partial(client.send_bits, link=link)
        for bits in _bits_when_due(rate, count, seed):
            post(bits)
            if echo:
                print(bits, end="", flush=True)
        post("", flush=True)


def bits_per_tick(spec: "Spec") -> float:
    """Roughly what a link with this spec carries."""
    from sedlink.model.arrivals import ArrivalLaw

    assert isinstance(spec.law, ArrivalLaw)
    pace = min(spec.law.mean_rate, spec.dmc.capacity)
    if spec.frame_bits is None:
        return pace
    return spec.frame_bits / (spec.frame_bits / pace + TYPICAL_DELAY_TICKS)


def _bits_when_due(rate_hz: float, count: int | None, seed: int | None) -> Iterator[str]:
    """A Poisson process. Bits that fall due during a slow post go together in the next."""
    chance = random.Random(seed)
    left = math.inf if count is None else count
    due = time.monotonic()
    while left:
        time.sleep(max(0.0, due - time.monotonic()))
        now = max(due, time.monotonic())
        bits: list[str] = []
        while due <= now and len(bits) < min(left, LARGEST_POST_BITS):
            bits.append(chance.choice("01"))
            due += chance.expovariate(rate_hz)
        left -= len(bits)
        yield "".join(bits)
