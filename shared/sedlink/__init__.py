"""Instantaneous SED codes for channels with feedback.

Names load on first use, so that a client or a command that needs no kernel starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sedlink.codes.decoder import Decoder as Decoder
    from sedlink.codes.encoder import Encoder as Encoder
    from sedlink.codes.simulate import Stats as Stats
    from sedlink.codes.simulate import simulate as simulate
    from sedlink.codes.transmit import Frame as Frame
    from sedlink.codes.transmit import Result as Result
    from sedlink.codes.transmit import transmit as transmit
    from sedlink.codes.view import Guess as Guess
    from sedlink.errors import InputError as InputError
    from sedlink.errors import LinkError as LinkError
    from sedlink.errors import RuleError as RuleError
    from sedlink.errors import SedlinkError as SedlinkError
    from sedlink.link.client import AsyncClient as AsyncClient
    from sedlink.link.client import Client as Client
    from sedlink.link.client import RefusedError as RefusedError
    from sedlink.link.client import UnreachableError as UnreachableError
    from sedlink.model.catalogue import register_code as register_code
    from sedlink.model.channel import Channel as Channel
    from sedlink.model.channel import parse_channel as parse_channel
    from sedlink.model.channel.fitting import ChannelFit as ChannelFit
    from sedlink.model.channel.fitting import fit_channel as fit_channel
    from sedlink.model.spec import Spec as Spec

    __version__: str

_HOMES = {
    "AsyncClient": "link.client",
    "Channel": "model.channel",
    "ChannelFit": "model.channel.fitting",
    "Client": "link.client",
    "Decoder": "codes.decoder",
    "Encoder": "codes.encoder",
    "Frame": "codes.transmit",
    "Guess": "codes.view",
    "InputError": "errors",
    "LinkError": "errors",
    "RefusedError": "link.client",
    "Result": "codes.transmit",
    "RuleError": "errors",
    "SedlinkError": "errors",
    "Spec": "model.spec",
    "Stats": "codes.simulate",
    "UnreachableError": "link.client",
    "fit_channel": "model.channel.fitting",
    "parse_channel": "model.channel",
    "register_code": "model.catalogue",
    "simulate": "codes.simulate",
    "transmit": "codes.transmit",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("sedlink")
    if name not in _HOMES:
        raise AttributeError(f"module 'sedlink' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"sedlink.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
