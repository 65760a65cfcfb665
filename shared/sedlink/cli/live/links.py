"""`sedlink links`: list the links and transfers, or drop or resume some."""

import json
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sedlink.cli.live import options
from sedlink.cli.live.options import LinkFields, with_link_options
from sedlink.cli.terminal import one_line, tell
from sedlink.errors import InputError

if TYPE_CHECKING:
    from sedlink.link.client import Client
    from sedlink.link.schemas import LinkStatus


@with_link_options(without=["lanes", "seed", "clock", "tick_hz"])
def links(
    link_fields: LinkFields,
    action: Annotated[
        Literal["list", "drop", "resume"],
        typer.Argument(help="drop deletes links with their bits; resume restarts failed ones."),
    ] = "list",
    names: Annotated[list[str] | None, typer.Argument(metavar="ID", help="As listed.")] = None,
    as_json: options.AsJson = False,
    port: options.Port = None,
    encoder: options.Encoder = None,
    proxy: options.Proxy = None,
    decoder: options.Decoder = None,
    patience: options.Patience = 5,
) -> None:
    """List the links and transfers, with their state and warnings; or drop or resume some."""
    from sedlink.link.client import Client

    if action != "list" and not names:
        raise InputError(f"name the link to {action}; `sedlink links` lists them")
    if link_fields and action != "resume":
        flag = next(iter(link_fields)).replace("_", "-")
        raise InputError(f"--{flag} goes with `sedlink links resume`")
    with Client(encoder, decoder, proxy, port=port, patience_s=patience) as client:
        # All are looked up first, so that a mistyped name changes nothing.
        named = [client.status(name) for name in dict.fromkeys(names or [])]
        if action == "list":
            _list(client, named or client.links(), as_json)
        elif action == "drop":
            for status in named:
                client.delete_link(status.id)
                tell(f"Dropped {status.id}.")
        elif working := [status for status in named if status.state != "failed"]:
            raise InputError(f"{working[0].id} is {working[0].state}; only a failed link resumes")
        else:
            for status in named:
                if "true_channel" in link_fields:
                    client.set_channel(link_fields["true_channel"], status.id)
                if "true_feedback_channel" in link_fields:
                    client.set_feedback_channel(link_fields["true_feedback_channel"], status.id)
                if "round_trip_ms" in link_fields:
                    client.set_round_trip(link_fields["round_trip_ms"], status.id)
                client.resume(status.id)
                tell(f"Resumed {status.id}, with {status.queued_bits:,} bits queued.")


def _list(client: "Client", statuses: list["LinkStatus"], as_json: bool) -> None:
    from sedlink.cli.live.problems import extras, failure, learnt, problems
    from sedlink.cli.live.transfer.states import state_of
    from sedlink.cli.live.transfer.trailer import is_transfer

    client.patience_s = 0  # A decoder that is away must not hold the list back.
    transfers = {
        status.id: state_of(client, status.id, status.delivered_bits, status)
        for status in statuses
        if is_transfer(status.id)
    }
    if as_json:
        rows = [s.model_dump(mode="json") | {"transfer": transfers.get(s.id)} for s in statuses]
        print(json.dumps({"links": rows}))
        return
    row = f"{{:{max(len(s.id) for s in statuses) + 3}}}{{:10}} {{:>14}} {{:>12}}   {{}}".format
    estimates = [learnt(status) or "" for status in statuses]
    heading = "channel as learnt" * any(estimates)
    print(row("link", "state", "bits delivered", "bits queued", heading).rstrip())
    for status, estimate in zip(statuses, estimates, strict=True):
        state = transfers.get(status.id, status.state)
        counts = f"{status.delivered_bits:,}", f"{status.queued_bits:,}"
        print(row(status.id, state, *counts, estimate).rstrip())
        failed = [failure(client, status)] if status.state == "failed" else []
        figures = [
            f"{label}: {text}" for label, text in extras(status).items() if label != "learnt"
        ]
        for note in figures + problems(status) + failed + status.hints:
            print(f"  {one_line(note)}")
