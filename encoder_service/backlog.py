"""The bits that were posted to a link and are not yet delivered. They wait on disk."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from encoder_service import store
from encoder_service.senders import AnySender
from encoder_service.store import Mark, Post
from sedlink.link.schemas import Receipt
from sedlink.link.server.database import Database, StorageError
from sedlink.link.server.refusals import Refusal
from sedlink.link.server.tasks import Changes
from sedlink.link.settings import ServiceSettings


class Backlog:
    """The writing end. `tail` moves only once the disk has the post."""

    def __init__(
        self,
        database: Database,
        settings: ServiceSettings,
        stored: store.StoredLink,
        delivered_bits: Callable[[], int],
        on_post: Callable[[], None],
    ) -> None:
        self.tail = stored.tail
        self._database = database
        self._settings = settings
        self._key = stored.key
        self._delivered_bits = delivered_bits
        self._on_post = on_post
        self._lock = asyncio.Lock()
        self._posted = Changes()
        self._posted_at_s = time.monotonic()
        self._keyed_posts = 0

    @property
    def queued_bits(self) -> int:
        return max(0, self.tail.end_bit - self._delivered_bits())

    async def add(self, post: Post) -> Receipt:
        async with self._lock:
            earlier = None
            if post.key is not None:
                earlier = await self._database.run(store.find_post, self._key, post)
            first_bit = await self._append(post) if earlier is None else earlier
        return Receipt(
            first_bit=first_bit,
            accepted=post.bit_count,
            flushed=post.flush,
            duplicate=earlier is not None,
            queued_bits=self.queued_bits,
        )

    async def expect(self, bit_count: int, key: str | None) -> None:
        """Refuse a post that has no room before its body is read, unless it is only a repeat."""
        try:
            self._check_room(bit_count)
        except Refusal:
            if key is None or not await self._database.run(store.knows_key, self._key, key):
                raise

    async def flush_when_quiet(self, after_s: float) -> None:
        """For ever: flush once `after_s` have passed since the last bits were posted."""
        while True:
            await self._posted.wait_until(lambda: not self.tail.is_cut)
            tail = self.tail
            await asyncio.sleep(self._posted_at_s + after_s - time.monotonic())
            try:
                async with self._lock:
                    if self.tail == tail:
                        await self._append(Post(b"", 0, flush=True))
            except Refusal:
                await asyncio.sleep(1)

    async def _append(self, post: Post) -> int:
        self._check_room(post.bit_count)
        first_bit = self.tail.end_bit
        await self._database.run(
            store.add_post, self._key, first_bit, post, self._settings.keep_keys_s
        )
        self.tail = max(self.tail, Mark(first_bit + post.bit_count, post.flush))
        if post.bit_count:
            self._posted_at_s = time.monotonic()
        self._posted.notify()
        self._on_post()
        if post.key is not None:
            await self._forget_keys()
        return first_bit

    async def _forget_keys(self) -> None:
        """Only now and then, since it has to count them."""
        most = self._settings.keep_keys
        if self._keyed_posts % (1 + most // 100) == 0:
            with suppress(StorageError):
                await self._database.run(store.forget_keys, self._key, most)
        self._keyed_posts += 1

    def _check_room(self, bit_count: int) -> None:
        limit = self._settings.max_queue_bits
        if bit_count > limit:
            raise Refusal(
                413,
                f"{bit_count} bits can never fit a queue of {limit}; "
                "post them in pieces, or raise SEDLINK_MAX_QUEUE_BITS",
            )
        if bit_count and self.queued_bits + bit_count > limit:
            raise Refusal(
                429,
                f"the queue holds {self.queued_bits} of {limit} bits; post again as it drains",
                {"Retry-After": "1"},
            )


class BacklogReader:
    """The reading end: keeps a sender supplied, a little at a time, flushes included."""

    def __init__(
        self, database: Database, key: int, backlog: Backlog, start_bit: int, round_bits: int
    ) -> None:
        self._database = database
        self._key = key
        self._backlog = backlog
        self._fed = Mark(start_bit, True)
        self._low_bits = max(2 * round_bits, 4096)

    def is_due(self, sender: AnySender) -> bool:
        return self._fed < self._backlog.tail and sender.waiting < self._low_bits

    async def feed(self, sender: AnySender, endless: bool) -> None:
        chunks = await self._database.run(
            store.read_chunks, self._key, self._fed, 2 * self._low_bits
        )
        for chunk in chunks:
            if not chunk.mark.is_cut:
                sender.push(chunk.bits_from(self._fed.end_bit))
            elif not endless or chunk.mark == self._backlog.tail:
                # The stream has no frames to cut, and no reason to rest while bits wait.
                sender.flush()
            self._fed = chunk.mark
