"""`sedlink send`: text, a file, a pipe or typing, into the link."""

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sedlink.cli.live import options
from sedlink.cli.live.options import LinkFields, with_link_options
from sedlink.cli.spec_options import SpecFields, with_spec_options
from sedlink.cli.terminal import end_on_signals, tell
from sedlink.errors import LinkError


@with_spec_options
@with_link_options()
def send(
    spec_fields: SpecFields,
    link_fields: LinkFields,
    file: Annotated[
        Path | None, typer.Argument(help="Without one: a pipe, or what you type.", readable=False)
    ] = None,
    text: Annotated[str | None, typer.Option(help="Send these words instead.")] = None,
    link: Annotated[
        str | None,
        typer.Option(
            help="Add the bare bytes to this link, created if missing.",
            show_default="a new transfer",
        ),
    ] = None,
    as_json: options.AsJson = False,
    port: options.Port = None,
    encoder: options.Encoder = None,
    proxy: options.Proxy = None,
    patience: options.Patience = 30,
) -> None:
    """Send a file, a pipe, text or typing, for `sedlink receive`. Fails if a frame was wrong.

    Without --channel the link learns the noise, and waits while the wire is dead.
    """
    from sedlink.cli.live.open_link import open_link
    from sedlink.cli.live.transfer.defaults import with_defaults
    from sedlink.cli.live.transfer.payload import open_payload
    from sedlink.cli.live.transfer.progress import ProgressBar
    from sedlink.cli.live.transfer.sending import Sending
    from sedlink.cli.live.transfer.trailer import new_transfer_name
    from sedlink.link.client import Client

    end_on_signals()
    with (
        open_payload(file, text) as payload,
        Client(encoder, proxy_url=proxy, port=port, patience_s=patience) as client,
        ProgressBar("Sending", wanted=not payload.typed) as bar,
    ):
        status = open_link(
            client,
            link or new_transfer_name(),
            spec_fields,
            link_fields,
            partial(with_defaults, typed=payload.typed, size=None if link else payload.size),
        )
        if payload.typed:
            tell("Each key is sent as you type it. Ctrl-D ends.")
        sending = Sending(client, status, payload, bar)
        sent = sending.run()

    if as_json:
        print(json.dumps(asdict(sent)))
    elif not sent.frame_errors:
        rate = f": {8 * sent.bytes / max(1, sent.ticks):.3f} bits a tick"
        if capacity := sending.true_capacity():
            rate += f", on a channel of capacity {capacity:.3f}"
        tell(f"Sent {sent.bytes:,} bytes in {sent.seconds:.1f} s{rate}.")
    if sent.frame_errors:
        raise LinkError(
            f"the copy is damaged: {sent.frame_errors:,} frames were wrong; "
            "send it again with the true --channel or a smaller --epsilon"
        )
