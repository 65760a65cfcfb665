"""A link's status in words: what it has learnt, what is wrong, and the command that mends it."""

import math
import shlex
from collections.abc import Callable, Sequence
from textwrap import shorten

from sedlink.cli.terminal import tell
from sedlink.link.client import Client
from sedlink.link.schemas import LinkStatus

# From here on, the encoder's account of a failure gives the remedy as a route.
_ROUTE_REMEDY = ". The queued bits are kept"


def problems(status: LinkStatus) -> list[str]:
    """What holds a link back, short of a `failure`. Each begins with its kind and a colon."""
    connecting = status.error and status.state != "failed"
    obstacle = f"the link is not connected: {status.error}" if connecting else None
    return [each for each in (*status.warnings, status.waiting, obstacle) if each]


class ProblemLog:
    """Reports a problem when it comes and goes, and a hint once, however their figures change."""

    def __init__(self, report: Callable[[str], None] = tell) -> None:
        self._report = report
        self._in_force: dict[str, str] = {}
        self._hinted: set[str] = set()

    def update(self, problems: list[str], hints: Sequence[str] = ()) -> None:
        before, self._in_force = self._in_force, {each.partition(":")[0]: each for each in problems}
        for kind, problem in (before | self._in_force).items():
            if kind not in before:
                self._report(f"warning: {problem}")
            elif kind not in self._in_force:
                self._report(f"warning over: {kind}")
        for hint in hints:
            if (kind := hint.partition(":")[0]) not in self._hinted:
                self._hinted.add(kind)
                self._report(f"hint: {hint}")


def learnt(status: LinkStatus) -> str | None:
    """The channel as the link has learnt it, if it learns."""
    match status.channel_estimate:
        case None:
            return None
        case [[_, up], [down, _]] if math.isclose(up, down):
            return f"crossover {up:.2g}"
        case matrix:
            return shorten(
                str([[round(p, 3) for p in row] for row in matrix]), 60, placeholder=" …"
            )


def extras(status: LinkStatus) -> dict[str, str]:
    """The figures that only some links have, by their labels."""
    figures = {"learnt": learnt(status)}
    if status.lost_share is not None:
        figures["way back"] = f"the encoder had misheard on {status.lost_share:.2%} of the ticks"
    if status.snr_db is not None and status.ebn0_db is not None:
        figures["spent"] = f"SNR {status.snr_db:.2f} dB, Eb/N0 {status.ebn0_db:.2f} dB"
    return {label: text for label, text in figures.items() if text}


def links_command(client: Client, action: str, link: str) -> str:
    """Ready to paste: it names the encoder unless the command would find it anyway."""
    words = ["sedlink", "links", action, link]
    if client.addresses.urls["encoder"] != Client().addresses.urls["encoder"]:
        words += ["--encoder", client.addresses.shown("encoder")]
    return f"`{shlex.join(words)}`"


def cause(status: LinkStatus) -> str:
    return (status.error or "").partition(_ROUTE_REMEDY)[0].rstrip(".")


def failure(client: Client, status: LinkStatus) -> str:
    return (
        f"link {status.id} has failed: {cause(status)}. Its queued bits are kept: "
        f"go on with {links_command(client, 'resume', status.id)}, "
        f"or delete them with {links_command(client, 'drop', status.id)}"
    )
