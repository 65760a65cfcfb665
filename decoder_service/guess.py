"""The best guess: the stored bits, then those on their way to the disk, then the open belief's."""

from typing import NamedTuple

from decoder_service.link import AnyReceiver, Link
from decoder_service.store import Run
from sedlink.link.schemas import GuessPage

PAGE_BITS = 2**16


class _Snapshot(NamedTuple):
    """A link between two rounds. `runs` follow its `stored` bits."""

    tick: int
    stored: int
    runs: list[Run]

    @classmethod
    def of(cls, link: Link, receiver: AnyReceiver | None) -> "_Snapshot":
        runs: list[Run] = []
        if receiver is not None:
            guess = receiver.guess()
            runs += [(each.bits, getattr(each, "confidence", 1.0)) for each in link.pending]
            runs += zip(guess.bits, guess.confidence.tolist(), strict=True)
        return cls(link.tick, link.extent.settled, runs)


async def read_guess(link: Link, start: int, tick: int, wait_s: float) -> GuessPage:
    """A page that lacks some of the stored bits ends among them, so pages can be joined."""
    now = await _wait_for(link, tick, wait_s)
    runs = await link.read_runs(start, min(start + PAGE_BITS, now.stored))
    runs += now.runs if start + PAGE_BITS >= now.stored else []
    skipped = max(start - now.stored, 0)
    return GuessPage(
        bits="".join(bits for bits, _ in runs)[skipped:],
        confidence=[confidence for bits, confidence in runs for _ in bits][skipped:],
        start=start,
        total=now.stored + sum(len(bits) for bits, _ in now.runs),
        settled=now.stored,
        tick=now.tick,
    )


async def _wait_for(link: Link, tick: int, wait_s: float) -> _Snapshot:
    """The link right after that tick if it comes in time, and else as it is now."""
    taken: list[_Snapshot] = []

    def take(receiver: AnyReceiver, _: object) -> None:
        if not taken and link.tick >= tick:
            taken.append(_Snapshot.of(link, receiver))
            link.changed.notify()

    link.observers.append(take)
    try:
        await link.wait_until(lambda: link.tick >= tick, wait_s)
        tick = 0
        await link.wait_until(lambda: bool(taken) or not link.decoding, None)
    finally:
        link.observers.remove(take)
    return taken[0] if taken else _Snapshot.of(link, link.receiver)
