"""`sedlink receive`: what was sent, out of the link."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from sedlink.cli.live import options
from sedlink.cli.live.options import whole_option
from sedlink.cli.live.transfer.output import Output
from sedlink.cli.live.transfer.trailer import is_transfer
from sedlink.cli.terminal import end_on_signals, tell
from sedlink.errors import InputError

_BARE = "The bare bytes of a link"


def receive(
    file: Annotated[
        Path | None, typer.Argument(help="Without one: standard output.", readable=False)
    ] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="Leave the transfer on the services afterwards.")
    ] = False,
    link: Annotated[
        str | None,
        typer.Option(help="Read this link, until it has no more queued.", rich_help_panel=_BARE),
    ] = None,
    start: Annotated[int, whole_option(help="Skip this many bytes.", rich_help_panel=_BARE)] = 0,
    count: Annotated[
        int | None,
        whole_option("--bytes", help="End after this many.", rich_help_panel=_BARE),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on until Ctrl-C.", rich_help_panel=_BARE)
    ] = False,
    port: options.Port = None,
    encoder: options.Encoder = None,
    decoder: options.Decoder = None,
    patience: options.Patience = 30,
) -> None:
    """Write out the oldest complete transfer from `sedlink send`, or wait for one."""
    from sedlink.cli.live.transfer.progress import ProgressBar
    from sedlink.cli.live.transfer.receiving import Receiving
    from sedlink.link.client import Client

    transfer = link is None or is_transfer(link)
    if transfer and (start or follow or count is not None):
        raise InputError("a transfer is read whole; --start, --bytes and --follow need --link")
    end_on_signals()
    with (
        Client(encoder, decoder, port=port, patience_s=patience) as client,
        Output(file) as output,
        ProgressBar("Receiving", wanted=not output.is_terminal) as bar,
        closing(Receiving(client, link, output, bar)) as receiving,
    ):
        if transfer:
            receiving.transfer(keep=keep)
        else:
            with suppress(*[KeyboardInterrupt] if follow else []):
                receiving.bare(start, count, follow=follow)
    if file is not None:
        tell(f"Received {output.written:,} bytes into {output.name}.")
