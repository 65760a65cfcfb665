"""A channel in a file: a matrix as JSON, .npy or text, or any other kind as JSON."""

from pathlib import Path

from sedlink.errors import InputError, prefixed
from sedlink.model.channel import Matrix, TrueChannelForm, normalise_channel
from sedlink.model.files.content import Literal, content_of
from sedlink.model.files.table import parse_rows, parse_table
from sedlink.model.text import read_small_file


def read_channel(path: Path | str) -> TrueChannelForm:
    """The channel in a file, checked and ready to be a `channel` or a `true_channel`."""
    data = read_small_file(Path(path))
    with prefixed(f"{str(path)!r}:"):
        content = content_of(data)
        if isinstance(content, Literal):
            return normalise_channel(parse_rows(content))
        return normalise_channel(parse_table(content) if isinstance(content, str) else content)


def read_matrix(path: Path | str) -> Matrix:
    """The rows of the matrix in a file."""
    channel = read_channel(path)
    if not isinstance(channel, tuple):
        raise InputError(f"{str(path)!r} holds {channel}, not a matrix; use read_channel")
    return channel
