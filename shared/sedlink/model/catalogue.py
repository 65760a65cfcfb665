"""Every code, as one row. The spec, the flags, the limits and the page read this table."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

from sedlink.errors import InputError, RuleError
from sedlink.model.installed import find_codes, open_rule

MAX_FRAME_BITS = 4096

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,39}")
_RULES = "sedlink.codes.kernel.rules"


class CodeInfo(NamedTuple):
    """What a code is, and how far it reaches."""

    summary: str
    rule: Any
    """What holds its `partition`, or a module's name. None keeps every string's probability."""
    by_position: bool = True
    """Its groups are stretches of the line. Otherwise it sorts strings by probability."""
    buffers: bool = False
    """The channel waits for the frame's last bit."""
    max_bits: int = MAX_FRAME_BITS
    max_random_bits: int = MAX_FRAME_BITS
    """The longest frame with random arrivals: 0 if it needs to know when bits come."""
    two_inputs: bool = False
    """It needs a channel with just two inputs in use."""
    stream: bool = False
    max_dark_bits: int = 0
    """The most bits that may be in flight without feedback: 0 if that must be instant."""
    hidden_channel: bool = True
    amplitudes: bool = False
    """It keeps to a limit on the power. Such codes run on awgn, and all others elsewhere."""


class _Catalogue(dict[str, CodeInfo]):
    """An installed code enters when it is first named."""

    def __contains__(self, name: object) -> bool:
        if self.get(str(name)) is None and not _load(str(name)):
            load_installed()  # so that an error can list them
        return super().__contains__(name)

    def __missing__(self, name: str) -> CodeInfo:
        if name not in self:
            raise _UnknownCodeError(f"code {name} is not registered in this process, or installed")
        return self[name]


class _UnknownCodeError(InputError, KeyError):
    __str__ = InputError.__str__


SHIPPED = {
    "tree": CodeInfo(
        "cuts the line on which each string lies between its extensions",
        f"{_RULES}.tree",
        stream=True,
    ),
    "spread": CodeInfo(
        "gives different inputs to the messages that are likeliest to be confused",
        f"{_RULES}.spread",
        two_inputs=True,
        stream=True,
        max_dark_bits=10,
    ),
    "amplitude": CodeInfo(
        "gives tree's groups real amplitudes, as far apart as awgn's limit on the power allows",
        f"{_RULES}.amplitude",
        stream=True,
        amplitudes=True,
    ),
    "typeset": CodeInfo(
        "the paper's code: sorts the strings by probability and cuts the list",
        f"{_RULES}.sorted",
        by_position=False,
        max_random_bits=256,
    ),
    "exact": CodeInfo(
        "the paper's best partition, with a probability for every string",
        None,
        by_position=False,
        max_bits=18,
        hidden_channel=False,
    ),
    "block": CodeInfo(
        "waits for the frame's last bit, then sends it as typeset would",
        f"{_RULES}.sorted",
        by_position=False,
        buffers=True,
    ),
    "causal-pm": CodeInfo(
        "causal posterior matching: cuts at a random end of the median's string",
        f"{_RULES}.median",
        max_random_bits=0,
        two_inputs=True,
    ),
}
CODES = _Catalogue(SHIPPED)


def register_code(
    name: str,
    summary: str,
    module: object,
    *,
    tuning: Callable[..., Any] | None = None,
    **reach: int,
) -> None:
    """Make `Spec(code=name)` use a rule of your own. Registering a name again replaces it.

    `module` holds the rule's `partition`: it is a module, its name, or the path of its file. In a
    notebook give the function itself, and its `tuning` if it has one. `reach` says which specs
    the code takes, such as `two_inputs=True`. `sedlink.rules` has all that a rule needs.
    """
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"a code's name is a letter, then letters, digits, - or _; not {name!r}")
    if name in SHIPPED:
        raise InputError(f"{name} is one of sedlink's own codes; give yours another name")
    if not isinstance(summary, str):
        raise InputError(f"the summary of code {name} must be a line of text, not {summary!r}")
    rule: Any = open_rule(module) if isinstance(module, str | os.PathLike) else module
    if callable(rule) and not hasattr(rule, "partition"):
        rule = SimpleNamespace(partition=rule, tuning=tuning)
    elif tuning is not None:
        raise InputError("give `tuning` only beside a function: a module holds its own")
    # A module may register itself before it has defined its rule.
    if not (isinstance(rule, ModuleType) or hasattr(rule, "partition")):
        raise RuleError(f"code {name} needs a module or a function, not {module!r}")
    fields = {"stream": True, **getattr(rule, "REACH", {}), **reach}
    for field, value in fields.items():
        if field not in (known := CodeInfo._field_defaults):
            raise InputError(f"code {name}: {field} is not one of {', '.join(known)}")
        if type(value) is not type(known[field]) or value < 0:
            kind = "True or False" if isinstance(known[field], bool) else "a count"
            raise InputError(f"code {name}: {field} must be {kind}, not {value!r}")
    CODES[name] = CodeInfo(summary, rule, **fields)


def holder_of(name: str) -> Any:
    """What has a code's `partition` and `tuning` as attributes."""
    rule = CODES[name].rule
    return import_module(rule) if isinstance(rule, str) else rule


def load_installed() -> None:
    """One that is broken says so when it is named."""
    for name in find_codes().keys() - CODES.keys():
        with suppress(InputError):
            _load(name)


def _load(name: str) -> bool:
    """An entry point names a rule's module or function, a row, or a function that registers."""
    if (fetch := find_codes().get(name)) is None:
        return False
    try:
        found = fetch()
        if hasattr(found, "__code__") and found.__code__.co_argcount == 0:
            found()
    except InputError:
        raise
    except Exception as error:
        raise RuleError(f"code {name} is installed, but does not load: {error!r}") from error
    if isinstance(found, CodeInfo):
        CODES[name] = found
    elif CODES.get(name) is None:
        register_code(name, (found.__doc__ or name).strip().partition("\n")[0], found)
    return True
