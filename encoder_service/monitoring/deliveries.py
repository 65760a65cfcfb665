"""The encoder's account of a link. A frame enters it once the decoder has stored that frame."""

import asyncio
import json
import logging
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict

import numpy as np

from encoder_service import store, traces
from encoder_service.config import LinkConfig
from encoder_service.monitoring.account import DELAY_BUCKETS, read_account
from encoder_service.monitoring.watch import WireWatch
from encoder_service.senders import AnySender
from sedlink.codes.events import BitSent, FrameSent, Position, Report, Segment, WrongSettlement
from sedlink.codes.kernel.entries.trials import Trials
from sedlink.codes.measuring.tally import Tally
from sedlink.errors import OutOfStepError
from sedlink.link.protocol.wire import Progress
from sedlink.link.server.database import Database, StorageError
from sedlink.link.server.refusals import Refusal
from sedlink.link.settings import ServiceSettings
from sedlink.model.catalogue import MAX_FRAME_BITS

log = logging.getLogger("sedlink")

KEPT_DELAYS = 4096
SAVE_GAP_S = 0.25


class Deliveries:
    def __init__(
        self,
        database: Database,
        settings: ServiceSettings,
        config: LinkConfig,
        stored: store.StoredLink,
    ) -> None:
        self.account = read_account(stored.tally)
        self.delays: deque[FrameSent] = deque(maxlen=KEPT_DELAYS)
        self.wire = WireWatch(config, self.account)
        self._database = database
        self._settings = settings
        self._key = stored.key
        self._link_id = config.id
        self._audits = config.spec.feedback_channel is not None
        self._unconfirmed: dict[int, FrameSent] = {}
        self._unconfirmed_wrong = set(stored.wrong_frames)
        self._segments: list[Segment] = []
        self._unsaved = asyncio.Event()
        self._disk_warning: str | None = None

    @property
    def position(self) -> Position:
        return Position(self.account.frame, self.account.bit)

    async def note(self, reports: Sequence[Report]) -> None:
        """Take in a round's reports.

        A wrong frame is on disk before the next round, whose digest lets the decoder show it.
        So no crash can deliver a wrong frame and forget that it was wrong. With a feedback channel
        the report may come after the frame is shown, or never, so there `confirm` finds it instead.
        """
        wrong, late = [], []
        for report in reports:
            if isinstance(report, Segment):
                self._segments.append(report)
            elif isinstance(report, WrongSettlement):
                wrong.append(FrameSent(report.position, report.position, 1, 0, 0, True))
            elif isinstance(report, FrameSent | BitSent):
                if isinstance(report, BitSent):
                    at = report.position
                    report = FrameSent(at, at, 1, 0, report.delay, report.wrong)
                elif report.wrong:
                    wrong.append(report)
                if report.index < self.account.frame:
                    late.append(report)
                else:
                    self._unconfirmed[report.index] = report
        if late:
            self._add(late)
        if wrong and not self._audits:
            await self._database.run(store.add_wrong_frames, self._key, wrong)
            self._unconfirmed_wrong.update(frame.index for frame in wrong)

    def note_uses(self, sender: AnySender, rounds: int) -> None:
        if self.wire.look(sender, rounds):
            self._unsaved.set()

    def note_new_channel(self) -> None:
        self.wire.mismatch.reset()
        self._unsaved.set()

    async def confirm(self, progress: Progress) -> None:
        """The decoder has stored everything before that frame and bit."""
        account, position = self.account, Position(progress.frame, progress.bit)
        if position.frame < account.frame or position.bit < account.bit:
            raise OutOfStepError(f"the decoder went back from bit {account.bit} to {position.bit}")
        if position == self.position:
            return
        if progress.stored:
            found = await self._database.run(store.audit, self._key, position, progress.stored)
            self._unconfirmed_wrong.update(index for index in found if index >= account.frame)
        if confirmed := sorted(index for index in self._unconfirmed if index < position.frame):
            self._add([self._unconfirmed.pop(index) for index in confirmed])
        wrong = {index for index in self._unconfirmed_wrong if index < position.frame}
        self._unconfirmed_wrong -= wrong
        account.frame_errors += len(wrong)
        account.frame, account.bit = position
        self._unsaved.set()

    async def rewind(self, progress: Progress) -> None:
        """A new connection starts there. All that follows will be sent again."""
        await self.confirm(progress)
        self._unconfirmed.clear()
        self._unconfirmed_wrong.clear()
        await self._database.run(store.forget_wrong_frames, self._key, progress.frame)

    def warnings(self) -> list[str]:
        return list(filter(None, [self.wire.mismatch.warning(), self._disk_warning]))

    async def keep_saving(self) -> None:
        while True:
            await self._unsaved.wait()
            with suppress(Refusal):
                await self.save()
            await asyncio.sleep(SAVE_GAP_S)

    async def save(self) -> None:
        """Store the account and the trace. On a full disk the trace is dropped, not hoarded."""
        self._unsaved.clear()
        segments, self._segments = self._segments, []
        account, settings, suspect = self.account, self._settings, self.wire.mismatch.suspect
        account.suspect_counts = None if suspect is None else suspect.tolist()
        # A frame that stopped early is delivered before the sender has been fed its last bits.
        spent_bit = account.bit - MAX_FRAME_BITS
        try:
            await self._database.run(
                store.save_tally,
                self._key,
                json.dumps(asdict(account)),
                spent_bit,
                account.frame - settings.keep_frames,
            )
            if segments and settings.keep_trace_bytes:
                await self._database.run(
                    traces.add_batch, self._key, segments, settings.keep_trace_bytes
                )
        except StorageError as error:
            if self._disk_warning is None:
                log.warning("link %s: %s", self._link_id, error)
            self._disk_warning = f"the trace has gaps: {error}"
            self._unsaved.set()
            raise
        self._disk_warning = None

    def _add(self, frames: list[FrameSent]) -> None:
        account = self.account
        rows = [(each.ticks + each.unheard_ticks, each.delay, each.wrong, 0) for each in frames]
        account.tally = (account.tally + Tally.of(Trials(*np.array(rows).T))).binned(DELAY_BUCKETS)
        account.summed_bits += sum(each.bit_count for each in frames)
        account.last_delay = frames[-1].delay
        self.delays.extend(frames)
        self._unsaved.set()
