"""When a link may tick: at once, at a rate, or by single steps. The time is passed in."""

import math

# A timer wakes late. Ticks that were missed by at most this much are made up for.
CATCH_UP_S = 0.02


class Pacer:
    def __init__(self, tick_hz: float | None, paused: bool) -> None:
        self.steps = 0
        self._ticked_at_s = -math.inf
        self.set(tick_hz, paused)

    def set(self, tick_hz: float | None, paused: bool) -> None:
        self._period_s = 1 / tick_hz if tick_hz else 0.0
        self._paused = paused
        self.flat_out = not (paused or tick_hz)
        if not paused:
            self.cancel_steps()

    def cancel_steps(self) -> None:
        self.steps = 0

    def wait_s(self, now_s: float) -> float:
        """The time until the next tick is due: infinite while paused, and 0 or less if it is."""
        if self._paused:
            return 0.0 if self.steps else math.inf
        return self._ticked_at_s + self._period_s - now_s

    def tick(self, now_s: float) -> None:
        due_s = self._ticked_at_s + self._period_s
        self._ticked_at_s = due_s if 0 <= now_s - due_s <= CATCH_UP_S else now_s
        self.steps = max(0, self.steps - 1)
