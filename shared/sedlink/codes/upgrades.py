"""What an `Encoder` or a `Decoder` that an earlier release pickled holds today."""

from typing import Any

import numpy as np

from sedlink.codes.belief.beliefs import STOPPED
from sedlink.codes.receiving.stepped import SteppedReceiver
from sedlink.codes.sending.stepped import SteppedSender


def upgrade(stored: dict[str, Any]) -> dict[str, Any]:
    """In version 1, the end itself held what its inner end holds now."""
    if "_sender" in stored:
        return _move(stored, "_sender", SteppedSender, "_group_guess _lagging _asleep _flushed")
    if "_receiver" in stored:
        # A frame that had stopped stood among the lanes as minus its last round.
        lanes = (fields := vars(stored["_receiver"]))["_lanes"]
        fields.update(_lanes=np.maximum(lanes, STOPPED), _last_rounds=np.maximum(-lanes, 0))
        return _move(stored, "_receiver", SteppedReceiver, "_padding")
    return stored


def _move(stored: dict[str, Any], old: str, kind: type, names: str) -> dict[str, Any]:
    inner: object = object.__new__(kind)
    vars(inner).update(vars(stored.pop(old)), **{name: stored.pop(name) for name in names.split()})
    return stored | {"_inner": inner}
