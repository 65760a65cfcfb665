"""Finds the link that a command names, or creates it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from sedlink.cli.live.options import LinkFields
from sedlink.cli.spec_options import SpecFields, build_spec
from sedlink.errors import InputError
from sedlink.link.client import Client, RefusedError
from sedlink.link.schemas import TRUE_CHANNELS, LinkStatus, shown_channel
from sedlink.model.channel import normalise_channel
from sedlink.model.spec import Spec

Completer = Callable[[SpecFields, LinkFields], tuple[SpecFields, LinkFields]]
"""Adds a command's own defaults to what the user gave."""


def create_link(client: Client, link: str, spec: Spec, link_fields: LinkFields) -> LinkStatus:
    fields = dict(link_fields)
    round_trip_ms = fields.pop("round_trip_ms", None)
    status = client.create_link(spec, id=link, **fields)
    if round_trip_ms:
        try:
            client.set_round_trip(round_trip_ms, link)
        except BaseException:
            client.delete_link(link)
            raise
    return status


def open_link(
    client: Client, link: str, spec_fields: SpecFields, link_fields: LinkFields, complete: Completer
) -> LinkStatus:
    """A link that exists is used as it is, unless a flag contradicts it."""
    try:
        status = client.status(link)
    except RefusedError as refused:
        if refused.status != 404:
            raise
        all_spec_fields, all_link_fields = complete(spec_fields, link_fields)
        try:
            return create_link(client, link, build_spec(all_spec_fields), all_link_fields)
        except RefusedError as refused:
            if refused.status != 409:
                raise
        status = client.status(link)  # Someone else has just created it.
    in_force = status.model_dump(mode="json")
    with suppress(InputError):  # As the link would spell them, if it could have them at all.
        spelt = build_spec(status.spec | spec_fields).model_dump(mode="json")
        spec_fields = {name: spelt[name] for name in spec_fields}
    _refuse_differences(link, spec_fields, in_force["spec"])
    # The page may have changed the speed since, and the seed serves the source's bits too.
    loose = ("tick_hz", "seed", "round_trip_ms")
    fixed = {name: value for name, value in link_fields.items() if name not in loose}
    for name in fixed.keys() & TRUE_CHANNELS:
        fixed[name] = shown_channel(normalise_channel(fixed[name]))
    _refuse_differences(link, fixed, in_force)
    if "round_trip_ms" in link_fields:
        client.set_round_trip(link_fields["round_trip_ms"], link)
    return status


def _refuse_differences(link: str, given: Mapping[str, Any], in_force: Mapping[str, Any]) -> None:
    for name, value in given.items():
        if value != in_force[name]:
            raise InputError(
                f"link {link} exists with {name} {in_force[name]!s:.80}, not {value!s:.80}; "
                f"leave out --{name.replace('_', '-')}, or name a new link with --link"
            )
