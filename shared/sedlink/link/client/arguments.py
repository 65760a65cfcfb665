"""What callers give, in the form in which it travels. What cannot travel is refused here."""

import hashlib
import math
import re
import uuid
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import to_jsonable_python

from sedlink.errors import InputError
from sedlink.model.channel import normalise_channel
from sedlink.model.notation import plain
from sedlink.model.spec import Spec

MAX_KEY_CHARS = 255


def link_path(link: str, route: str = "") -> str:
    if not isinstance(link, str) or not link or "/" in link or link.startswith("."):
        raise InputError(f"{link!r} cannot name a link; use letters, digits, '_', '.' and '-'")
    return f"/v1/links/{quote(link, safe='', errors='replace')}{route}"


def as_json(value: object, name: str) -> Any:
    """Python's own types, with whole numbers as ints. The services check the ranges."""
    if isinstance(value, Spec):
        return value.model_dump(mode="json")
    if str(name).endswith("channel") and not isinstance(value, str | None):
        return to_jsonable_python(normalise_channel(value))
    if isinstance(value, Mapping):
        return {field: as_json(item, field) for field, item in value.items()}
    value = plain(value)
    if isinstance(value, list | tuple | np.ndarray):
        return [as_json(item, name) for item in value]
    if isinstance(value, float) and math.isfinite(value):
        return int(value) if value.is_integer() else value
    if value is None or isinstance(value, str | int):
        return value
    raise InputError(f"{name} cannot be {value!r:.60}; give a finite number, text or a list")


def as_bytes(data: ArrayLike) -> bytes:
    """A buffer of bytes as it is, or else one byte for each number, row by row."""
    with suppress(TypeError, ValueError):
        view = memoryview(data)  # type: ignore[arg-type]
        if view.itemsize == 1 and view.format[-1] != "?":
            return view.tobytes()
    with suppress(TypeError, ValueError):
        numbers = np.asarray(data)
        if numbers.ndim and numbers.dtype.kind in "iuf" and np.isin(numbers, range(256)).all():
            return numbers.astype(np.uint8).tobytes()
    raise InputError(
        f"send_bytes takes bytes, or whole numbers from 0 to 255, and this {type(data).__name__} "
        "is neither; send text.encode() or array.tobytes(), or give bits to send_bits"
    )


def idempotency_key(given: object) -> str:
    if given is None or given == "":
        return uuid.uuid4().hex
    key = given.decode("latin-1") if isinstance(given, bytes) else str(given)
    if len(key) > MAX_KEY_CHARS or not re.fullmatch(r"[!-~]([\t -~]*[!-~])?", key):
        raise InputError(
            f"the key {key!r:.60} cannot go into a header; use up to {MAX_KEY_CHARS} printable "
            "ASCII characters with no space at either end, such as a hash of your own key"
        )
    return key


def piece_key(key: str, offset: int) -> str:
    """The key of the piece of a long post that starts at `offset`."""
    derived = f"{key}+{offset}" if offset else key
    fits = len(derived) <= MAX_KEY_CHARS
    return derived if fits else hashlib.sha256(derived.encode()).hexdigest()
