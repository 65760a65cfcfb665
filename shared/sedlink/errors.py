"""The errors and warnings that sedlink raises on purpose. Each names the cause and the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager


class SedlinkError(Exception):
    """Base of every error below."""


class InputError(SedlinkError, ValueError):
    """Something the user supplied cannot be used. Nothing was changed."""


class RuleError(InputError):
    """A user's partition rule has a mistake."""


class LinkError(SedlinkError, RuntimeError):
    """The two ends cannot go on with the open frames."""


class ImpossibleOutputError(LinkError, ValueError):
    """The channel gave an output to which the spec's matrix gives no chance."""


class StuckFrameError(LinkError):
    """A frame has run far longer than the spec's channel could explain."""


class OutOfStepError(LinkError):
    """The ends disagree: on a digest, on the open frames, or on whose turn it is."""


class StalledWarning(UserWarning):
    """An end with a `feedback_channel` has long had nothing but static from the other."""


@contextmanager
def prefixed(place: str) -> Iterator[None]:
    """Begins an `InputError` from inside with the file, field or line that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place} {error}") from None
