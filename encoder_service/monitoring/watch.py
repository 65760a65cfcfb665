"""What the encoder sees of the wire: its uses and their energy, whether it fits, and its fades."""

import logging
import math
import time
from typing import Any

import numpy as np

from encoder_service.config import LinkConfig
from encoder_service.monitoring.account import Account
from encoder_service.monitoring.mismatch import Counts, MismatchDetector
from encoder_service.senders import AnySender
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.link.schemas import why_stalled
from sedlink.model.channel import Channel
from sedlink.model.notation import Floats

log = logging.getLogger("sedlink")

# A link that runs flat out can pass through many fades a second.
LOGGED_WAIT_S = 1.0


class WireWatch:
    """It keeps its sums in the link's `account`."""

    def __init__(self, config: LinkConfig, account: Account) -> None:
        suspect = None if account.suspect_counts is None else np.array(account.suspect_counts)
        self.mismatch = MismatchDetector(config.spec.dmc, suspect)
        self.channel_estimate: Floats | None = None
        self._link_id, self._spec, self._account = config.id, config.spec, account
        self._noise_power = 1.0
        self._stalled_since_s = math.inf
        self._logged_wait = False
        self._rounds = self._lost_ticks = 0
        self._counted = np.zeros(config.spec.dmc.matrix.shape, np.int64)

    @property
    def waiting(self) -> str | None:
        """An inverted wire stalls the link as well, but it has the warning."""
        stalled = self._stalled_since_s < math.inf and self.mismatch.suspect is None
        return why_stalled(self._spec) if stalled else None

    def figures(self) -> dict[str, Any]:
        """The status's fields that only some links have."""
        account = self._account
        if self._spec.feedback_channel is not None:
            share = min(account.lost_ticks / account.uses, 1) if account.uses else None
            return {"lost_ticks": account.lost_ticks, "lost_share": share}
        spent = self._spec.dmc.spent(account.energy_over_noise, account.uses, account.bit)
        fields = spent._replace(power=account.energy / account.uses)._asdict() if spent else {}
        return {name: value for name, value in fields.items() if math.isfinite(value)}

    def begin(self) -> None:
        """A new sender takes over."""
        self._counted[:] = self._rounds = self._lost_ticks = 0
        self._stalled_since_s = math.inf

    def set_noise(self, true_channel: Channel) -> None:
        self._noise_power = (true_channel.noise_sigma or 1) ** 2

    def look(self, sender: AnySender, rounds: int) -> bool:
        """Take in what is new, now that so many rounds are back. Returns whether anything is."""
        if rounds == self._rounds:
            return False
        if isinstance(sender, DuplexSender):  # It may have misheard y, so its counts test nothing.
            self._account.uses += rounds - self._rounds
            before, self._lost_ticks = self._lost_ticks, sender.lost_ticks
            self._account.lost_ticks += self._lost_ticks - before
        else:
            self._count(sender.counts - self._counted)
        self._rounds = rounds
        if self._spec.dmc.hidden:
            self.channel_estimate = sender.learnt_channel
        self._note_stall(sender.stalled)
        return True

    def _count(self, fresh: Counts) -> None:
        account, energy = self._account, float(fresh.sum(axis=1) @ self._spec.dmc.energies)
        self._counted += fresh
        account.uses += int(fresh.sum())
        account.energy += energy
        account.energy_over_noise += energy / self._noise_power
        warned = self.mismatch.suspect is not None
        self.mismatch.add(fresh)
        if warned != (self.mismatch.suspect is not None):
            self._log(self.mismatch.warning() or "the channel fits the spec again")

    def _note_stall(self, stalled: bool) -> None:
        now_s = time.monotonic()
        self._stalled_since_s = min(self._stalled_since_s, now_s) if stalled else math.inf
        if self._logged_wait and not stalled:
            self._logged_wait = False
            self._log("the wire is back")
        elif not self._logged_wait and now_s - self._stalled_since_s > LOGGED_WAIT_S:
            self._logged_wait = self.waiting is not None
            self._log(self.waiting)

    def _log(self, news: str | None) -> None:
        if news:
            log.warning("link %s: %s", self._link_id, news)
