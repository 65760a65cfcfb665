"""Going back: the encoder's track follows the likeliest history, wherever that forks."""

from collections import deque

from sedlink.codes.belief.type_sets import SavedLane
from sedlink.codes.duplex.intake import Intake, TrueString
from sedlink.codes.duplex.search import RING_TICKS, Search
from sedlink.codes.duplex.track import Place, Track
from sedlink.codes.events import Decision

# The track is marked on every so many ticks, and goes back to the last mark before a fork.
_MARK_TICKS = 8


class Follower:
    def __init__(self, track: Track, intake: Intake) -> None:
        self.track = track
        self.string = TrueString(track, intake)
        """Of the open frame, or the last."""
        self.decided: list[tuple[int, Decision]] = []
        """By the track, each with its tick, until the caller takes them away."""
        self.keys = [0] * RING_TICKS
        """After each of the last ticks, in a ring."""
        self._intake = intake
        self._agreed = 0  # the track is the likeliest history's up to this tick
        self._marks: deque[tuple[Place, SavedLane, TrueString]] = deque(
            maxlen=RING_TICKS // _MARK_TICKS
        )
        self._mark()

    def fork(self, tick: int) -> None:
        """The likeliest history has changed from this tick on."""
        self._agreed = min(self._agreed, tick - 1)
        while self._marks and self._marks[-1][0].tick >= tick:
            self._marks.pop()

    def follow(self, search: Search) -> bool:
        """Catch up with the likeliest history. False if it forked too long ago."""
        track, oldest = self.track, search.tick - RING_TICKS
        if track.place.tick > self._agreed and self._marks:
            self._go_back()
        if not track.place.tick == self._agreed >= oldest:
            if search.restart <= oldest:
                return False
            track.place.tick = search.restart - 1  # a restart needs nothing from before it
        for tick in range(track.place.tick + 1, search.tick + 1):
            self.decided += [(tick, decision) for decision in track.step(search.symbol(tick))]
            self.keys[tick % RING_TICKS] = track.place.key
            if tick % _MARK_TICKS == 0:
                self._mark()
        self._agreed = search.tick
        return True

    def enter(self, tick: int) -> TrueString:
        """Bring the open frame's true string up to a tick."""
        if (self.string.first, self.string.start) != (self.track.place.bit, self.track.place.start):
            self.string = TrueString(self.track, self._intake)
        self.string.advance(tick)
        return self.string

    def _mark(self) -> None:
        self._marks.append((self.track.place.copy(), self.track.beliefs.mark(0), self.string))

    def _go_back(self) -> None:
        place, mark, self.string = self._marks[-1]
        self.track.place, self._agreed = place.copy(), place.tick
        self.track.beliefs.go_back(mark)
        self.string.unsettle()
        self.decided = [each for each in self.decided if each[0] <= place.tick]
