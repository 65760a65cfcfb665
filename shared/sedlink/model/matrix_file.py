"""A channel matrix in a file: JSON, .npy, or a table saved as text."""

import io
from pathlib import Path

import numpy as np

from sedlink.errors import InputError
from sedlink.model.channel import Matrix, normalise_channel
from sedlink.model.text import decode_text, quote


def read_matrix(path: Path) -> str | Matrix:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {quote(str(path))}: {error.strerror}") from None
    if data.startswith(b"\x93NUMPY"):
        return normalise_channel(np.load(io.BytesIO(data)))
    return normalise_channel(decode_text(data))
