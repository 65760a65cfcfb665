"""The flags of a spec, defined once for every command that takes one.

    @with_spec_options
    def simulate(spec: Spec, trials: int = 1000) -> None: ...

    @with_spec_options
    def send(spec_fields: SpecFields, path: Path) -> None: ...

The decorator puts the flags in place of the parameter `spec` or `spec_fields`. `spec_fields` gets
only the fields that were given, so that the command can supply defaults of its own to `build_spec`.
NumPy and pydantic are imported only once a flag needs them, to keep `--help` quick.
"""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from sedlink.errors import InputError
from sedlink.model.catalogue import CODES, MAX_FRAME_BITS

if TYPE_CHECKING:
    from sedlink.model.spec import Spec

SpecFields: TypeAlias = dict[str, Any]
"""Fields of a Spec as JSON values."""
Command: TypeAlias = Callable[..., None]

_KNOWN_CHANNELS = (
    "bsc:P, bec:E, z:P, bac:P01,P10, qsc:Q,P, biawgn:ESN0_DB,LEVELS, "
    "awgn:SNR_DB[,PEAK_DB] (real amplitudes), "
    "gilbert:P_GOOD,P_BAD,TO_BAD,TO_GOOD (bursts), "
    "gilbert-erasure:E_GOOD,E_BAD,TO_BAD,TO_GOOD (losses in bursts), "
    "a file with a matrix or a chain"
)
CHANNEL_HELP = f"{_KNOWN_CHANNELS}, or bsc-upto:P (unknown, at most P)."
TRUE_CHANNEL_HELP = f"{_KNOWN_CHANNELS}, or a recording: errors:FILE or erasures:FILE."

_FLAGS = {
    "frame_bits": (
        "N|none",
        f"Bits in a frame, 1 to {MAX_FRAME_BITS}; none is the endless stream.",
    ),
    "channel": ("CHANNEL", CHANNEL_HELP),
    "arrivals": (
        "LAW",
        "periodic:K, bernoulli:Q, onoff:Q,SLEEP,WAKE, at-once, or JSON (text or a file).",
    ),
    "feedback": ("WHEN", "instant, late:D (by D ticks) or every:K (in groups of K ticks)."),
    "feedback_channel": ("CHANNEL", "Noise on the way back, and no side channel: bsc:P, bec:E, …"),
    "feedback_symbols": ("N", "Uses of the way back for each tick, 1 to 16."),
    "code": ("CODE", f"One of {', '.join(CODES)}, or an installed one."),
    "stop": ("RULE", "sure, posterior, or deadline:N (on the frame's tick N)."),
    "epsilon": ("CHANCE", "The chance of a wrong frame (in the endless stream, of a wrong bit)."),
    "merge_below": ("MASS", "Merge type sets where that moves less mass; 0 turns merging off."),
}
_WHOLE = ("frame_bits", "feedback_symbols")
_MAY_BE_NONE = (*_WHOLE, "stop", "merge_below", "feedback_channel")


def with_spec_options(command: Command) -> Command:
    def read(**flags: str) -> SpecFields:
        return {name: parse_flag(name, text) for name, text in flags.items()}

    flags = {name: _flag(name) for name in _FLAGS}
    if "spec" in inspect.signature(command).parameters:
        return with_flags(command, "spec", flags, lambda **given: build_spec(read(**given)))
    return with_flags(command, "spec_fields", flags, read)


def with_flags(
    command: Command, target: str, flags: Mapping[str, Any], read: Callable[..., Any]
) -> Command:
    """Puts `flags` in place of the parameter `target`, which gets `read` of those given."""
    signature = inspect.signature(command)
    parameters = [p for p in signature.parameters.values() if p.name != target] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in flags.items()
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: value for name in flags if (value := arguments.pop(name)) is not None}
        command(**arguments, **{target: read(**given)})

    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters if p.annotation is not p.empty}
    return run


def build_spec(fields: Mapping[str, Any]) -> "Spec":
    from sedlink.model.spec import Spec, validated

    return validated(Spec, fields)


def parse_flag(name: str, text: str) -> Any:
    """The JSON value of the spec field `name`, from the text of its flag."""
    word = text.strip().lower()
    if word in ("none", "null") and name in _MAY_BE_NONE:
        return None
    if name in ("channel", "feedback_channel"):
        return channel_argument(text)
    if name == "arrivals":
        return _arrivals_argument(text)
    if name in ("code", "stop", "feedback"):
        return word
    try:
        number = float(word)
        if name not in _WHOLE:
            return number
        if number.is_integer():
            return int(number)
    except ValueError:
        pass
    kind = "a whole number, or none" if name in _WHOLE else "a number such as 1e-6"
    raise InputError(f"--{name.replace('_', '-')} takes {kind}, not {text!r}")


def channel_argument(text: str) -> Any:
    """The JSON value of a channel's name, JSON text or file. It serves --true-channel too."""
    from pydantic_core import to_jsonable_python

    from sedlink.model.channel.forms import RECORDINGS, normalise_channel
    from sedlink.model.files.recording import read_recording
    from sedlink.model.matrix_file import read_channel

    kind, colon, path = (part.strip() for part in text.partition(":"))
    if not colon or (kind := kind.lower()) not in RECORDINGS:
        channel = read_channel(text) if _is_path(text) else normalise_channel(text)
    elif os.path.lexists(path) or path.strip("01"):
        # The shell leaves a ~ alone after a colon. Path's expanduser raises for a wrong user.
        channel = read_recording(kind, os.path.expanduser(path))  # noqa: PTH111
    else:
        channel = normalise_channel({kind: path})
    return to_jsonable_python(channel)


def _arrivals_argument(text: str) -> object:
    from sedlink.model.text import decode_text, parse_json, read_small_file

    if _is_path(text):
        name, text = text, decode_text(read_small_file(Path(text))).strip()
        if not text.startswith("{") and ("\n" in text or not text[:1].isalpha()):
            raise InputError(
                f"--arrivals takes a law, and {name!r} holds none; if it is a measured trace, "
                "give it to simulate or sweep as --true-arrivals"
            )
    return parse_json(text, "--arrivals") if text.lstrip().startswith("{") else text.strip()


def _is_path(text: str) -> bool:
    """A file that exists, or what looks meant as one, so that a missing file is called that."""
    if text.lstrip().startswith(("[", "{")) or not text.strip():
        return False
    return os.path.lexists(text) or (":" not in text and any(mark in text for mark in "./\\"))


def _flag(name: str) -> Any:
    metavar, help_text = _FLAGS[name]
    option = typer.Option(
        f"--{name.replace('_', '-')}",
        metavar=metavar,
        help=help_text,
        show_default=False,
        rich_help_panel="Spec",
    )
    return Annotated[str | None, option]
