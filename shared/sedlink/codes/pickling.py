"""Opening pickled ends, whichever release wrote them and however their arrays arrive.

The kernel does not check its arguments, and joblib, Dask and Ray hand arrays over read-only. So
whatever holds an array for the kernel sets `__setstate__ = restore`, or is built afresh from its
spec and then `refill`ed. To add to what an end holds, and still open old pickles:

| a new | needs |
|---|---|
| field of a record | nothing. It is 0 in an old pickle |
| field of a NamedTuple | to come last, with a default. `Code` is then worked out anew |
| field of a dataclass | a default |
| attribute | a default on its class |
"""

import dataclasses
from typing import Any, TypeVar

import numpy as np

from sedlink.errors import InputError

Held = TypeVar("Held")

# Release 0.2.0 wrote version 1, without saying so.
VERSION = 2


def reopen(kind: type[Held], version: int) -> Held:
    """A blank end. Pickle calls this before it opens anything that the end holds."""
    if version > VERSION:
        raise InputError(
            f"this {kind.__name__} was pickled by a later release, in version {version} of the "
            f"format, and this release reads up to {VERSION}; upgrade sedlink"
        )
    return object.__new__(kind)


def restore(holder: object, state: Any) -> None:
    """A `__setstate__` that gives the holder arrays of its own, and a dataclass its defaults."""
    fields = dataclasses.fields(holder) if dataclasses.is_dataclass(holder) else ()
    if isinstance(state, list):  # as a frozen dataclass with slots writes it
        state = {field.name: value for field, value in zip(fields, state, strict=False)}
    defaults = {each.name: each.default for each in fields if each.default != dataclasses.MISSING}
    for name, value in (defaults | (state[1] if isinstance(state, tuple) else state)).items():
        object.__setattr__(holder, name, _owned(value))


def refill(fresh: Any, stored: Any) -> None:
    """Copy a stored array, or a tuple of them, into today's. Records go by field name."""
    if isinstance(fresh, tuple):
        for pair in zip(fresh, stored, strict=True):
            refill(*pair)
    elif not isinstance(stored, np.ndarray):  # the default of a later field
        return
    elif fresh.dtype.names and fresh.dtype != stored.dtype:
        for name in set(fresh.dtype.names).intersection(stored.dtype.names or ()):
            fresh[name] = stored[name]
    else:
        fresh[...] = stored


def _owned(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.require(value, requirements=["C", "ALIGNED", "WRITEABLE", "OWNDATA", "E"])
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_owned, value))
    return {key: _owned(each) for key, each in value.items()} if type(value) is dict else value
