"""Flags that the commands of the live link share."""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import typer

from sedlink.cli.spec_options import TRUE_CHANNEL_HELP, Command, channel_argument, with_flags
from sedlink.errors import InputError

_WHERE = "Where the services are"
_LINK = "The link"


def whole_option(*names: str, low: int = 0, **settings: Any) -> Any:
    """A flag for a whole number, which may be written as 1e6 or 4.0."""

    def number(text: str) -> int:
        with suppress(ArithmeticError):
            value = Decimal(text)
            if low <= value < 10**100 and value == int(value):
                return int(value)
        raise typer.BadParameter(f"{text!r} is not a whole number of at least {low}")

    return typer.Option(*names, parser=number, metavar="N", **settings)


def _address(role: str) -> Any:
    return typer.Option(
        metavar="URL",
        help=f"The {role}'s address.",
        show_default=f"SEDLINK_{role.upper()}_URL",
        rich_help_panel=_WHERE,
    )


FirstPort = Annotated[
    int,
    typer.Option(
        min=1,
        max=65533,
        metavar="P",
        help="The encoder's port. Proxy and decoder take the next two.",
    ),
]
Host = Annotated[
    str | None,
    typer.Option(help="The address to listen on.", show_default="SEDLINK_HOST, or 127.0.0.1"),
]
Data = Annotated[
    Path | None,
    typer.Option(
        help="Where links and bits are stored.", show_default="SEDLINK_DATA, or ./sedlink-data"
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]

Port = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=65533,
        metavar="P",
        help="The --port that `sedlink up` was given.",
        rich_help_panel=_WHERE,
    ),
]
Encoder = Annotated[str | None, _address("encoder")]
Proxy = Annotated[str | None, _address("proxy")]
Decoder = Annotated[str | None, _address("decoder")]
Patience = Annotated[
    float,
    typer.Option(
        min=0,
        metavar="SECONDS",
        help="How long to wait for a service that is away.",
        rich_help_panel=_WHERE,
    ),
]

LinkFields: TypeAlias = dict[str, Any]
"""Keyword arguments of `Client.create_link`, and `round_trip_ms`."""


def _link_flag(help_text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel=_LINK)


_LINK_FLAGS = {
    "lanes": Annotated[
        int | None,
        whole_option(low=1, help="Frames that share each round trip.", rich_help_panel=_LINK),
    ],
    "seed": Annotated[int | None, _link_flag("Makes the run repeatable.")],
    "true_channel": Annotated[str | None, _link_flag(TRUE_CHANNEL_HELP, "CHANNEL")],
    "true_feedback_channel": Annotated[
        str | None, _link_flag("The same for the way back, with --feedback-channel.", "CHANNEL")
    ],
    "round_trip_ms": Annotated[
        float | None, _link_flag("How long the channel takes, there and back.", "MS")
    ],
    "clock": Annotated[
        Literal["paced", "free"] | None,
        _link_flag("paced: bits enter by the arrival law. free: as they are posted."),
    ],
    "tick_hz": Annotated[float | None, _link_flag("Channel uses a second.")],
}


def with_link_options(*, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Puts a link's flags in place of the parameter `link_fields`, which gets those given."""
    flags = {name: kind for name, kind in _LINK_FLAGS.items() if name not in without}
    return lambda command: with_flags(command, "link_fields", flags, _read_link_flags)


def _read_link_flags(**fields: Any) -> LinkFields:
    fields |= {name: channel_argument(fields[name]) for name in fields if name.endswith("channel")}
    if not 0 < fields.get("tick_hz", 1) < math.inf:
        raise InputError(f"--tick-hz takes a positive number, not {fields['tick_hz']}")
    if not 0 <= fields.get("round_trip_ms", 0) < math.inf:
        raise InputError(f"--round-trip-ms takes 0 or more, not {fields['round_trip_ms']}")
    return fields
