"""`sedlink demo`: the services and a bit source, shown live."""

import json
from pathlib import Path
from typing import Annotated

import typer

from sedlink.cli.live import options
from sedlink.cli.live.options import LinkFields, whole_option, with_link_options
from sedlink.cli.live.source import bits_per_tick
from sedlink.cli.spec_options import SpecFields, build_spec, with_spec_options
from sedlink.cli.terminal import end_on_signals
from sedlink.errors import LinkError

FRAME_BITS = 32
EXACT_FRAME_BITS = 8
EPSILON = 1e-3
SEED = 1
# Slow enough to follow by eye.
WATCHING_TICK_HZ = 6.0
FASTEST_TICK_HZ = 1e5
COUNTED_RUN_S = 3.0


@with_spec_options
@with_link_options(without=["lanes"])
def demo(
    spec_fields: SpecFields,
    link_fields: LinkFields,
    port: options.FirstPort = 8000,
    frames: Annotated[
        int | None,
        whole_option(low=1, help="End with a summary after N frames (stream: N bits)."),
    ] = None,
    data: Annotated[
        Path | None, typer.Option(help="Keep the data here.", show_default="a temporary directory")
    ] = None,
    host: options.Host = None,
    as_json: options.AsJson = False,
) -> None:
    """Run the services and a source of random bits, and watch the bits cross the channel."""
    from sedlink.cli.live.dashboard.run import run_demo
    from sedlink.cli.live.dashboard.summary import fault, summary_json, summary_lines

    defaults: SpecFields = {"frame_bits": FRAME_BITS, "epsilon": EPSILON}
    if spec_fields.get("code") == "exact":
        defaults["frame_bits"] = EXACT_FRAME_BITS
    elif spec_fields.get("code") == "causal-pm":
        defaults["arrivals"] = "periodic:2"
    spec = build_spec(defaults | spec_fields)
    bits = None if frames is None else frames * (spec.frame_bits or 1)
    hurried = round((bits or 0) / bits_per_tick(spec) / COUNTED_RUN_S)
    tick_hz = min(max(WATCHING_TICK_HZ, hurried), FASTEST_TICK_HZ)
    link_fields = {"seed": SEED, "tick_hz": tick_hz} | link_fields

    end_on_signals()
    history = run_demo(spec, link_fields, bits, port=port, data=data, host=host, quiet=as_json)
    status = history.status
    print(json.dumps(summary_json(status)) if as_json else "\n".join(summary_lines(history)))
    if bits is not None:
        if reason := fault(status):
            raise LinkError(reason)
        if status.delivered_bits < bits:
            raise KeyboardInterrupt
