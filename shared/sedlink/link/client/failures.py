"""The errors a client raises."""

from sedlink.errors import SedlinkError


class UnreachableError(SedlinkError, ConnectionError):
    """A service did not answer for longer than the client's patience."""


class RefusedError(SedlinkError):
    """A service refused the call. With status 410, `first` is the first index it still keeps."""

    def __init__(self, status: int, detail: str, first: int | None = None) -> None:
        super().__init__(status, detail, first)
        self.status = status
        self.detail = detail
        self.first = first

    def __str__(self) -> str:
        return self.detail
