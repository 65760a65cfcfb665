"""The encoder's tables. Each function is one transaction, for `Database.run`."""

import hashlib
import time
from collections.abc import Sequence
from sqlite3 import Connection
from typing import NamedTuple

import numpy as np

from sedlink.codes.events import FrameSent, Position
from sedlink.link.schemas import FramePlace, WrongFrames
from sedlink.link.server.refusals import Refusal
from sedlink.model.bits import Bits, bits_to_str

SCHEMA = """
    CREATE TABLE links (
        key INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT UNIQUE, record TEXT, tally TEXT
    );
    CREATE TABLE queue (
        link INTEGER REFERENCES links ON DELETE CASCADE,
        end_bit INTEGER, is_cut INTEGER, bit_count INTEGER, packed BLOB,
        PRIMARY KEY (link, end_bit, is_cut)
    );
    CREATE TABLE receipts (
        link INTEGER REFERENCES links ON DELETE CASCADE,
        key TEXT, fingerprint BLOB, first_bit INTEGER, posted_at REAL,
        PRIMARY KEY (link, key)
    );
    CREATE INDEX receipts_by_age ON receipts (link, posted_at);
    CREATE TABLE wrong_frames (
        link INTEGER REFERENCES links ON DELETE CASCADE,
        frame INTEGER, first_bit INTEGER, bit_count INTEGER,
        PRIMARY KEY (link, frame)
    );
    CREATE TABLE trace (
        link INTEGER REFERENCES links ON DELETE CASCADE, end_byte INTEGER, batch BLOB,
        PRIMARY KEY (link, end_byte)
    );
    CREATE TABLE farewells (uid TEXT PRIMARY KEY, id TEXT)
"""

CHUNK_BYTES = 2**16
LISTED_WRONG_FRAMES = 1000


class Mark(NamedTuple):
    """A place in the queue: after `end_bit` bits, and before or after a flush there."""

    end_bit: int
    is_cut: bool


class Chunk(NamedTuple):
    """A row of the queue: bits that end at `mark`, or a flush, which has none."""

    mark: Mark
    bit_count: int
    packed: bytes

    def bits_from(self, start: int) -> Bits:
        bits = np.unpackbits(np.frombuffer(self.packed, np.uint8), count=self.bit_count)
        return bits[start - self.mark.end_bit :]


class Post(NamedTuple):
    packed: bytes
    bit_count: int
    flush: bool
    key: str | None = None

    def fingerprint(self) -> bytes:
        return hashlib.sha256(self.packed).digest() + f"{self.bit_count} {self.flush}".encode()


class StoredLink(NamedTuple):
    key: int
    config: str
    tally: str
    tail: Mark
    wrong_frames: list[int]


def load_links(db: Connection) -> list[StoredLink]:
    keys = db.execute("SELECT key FROM links ORDER BY key").fetchall()
    return [_load_link(db, key) for (key,) in keys]


def _load_link(db: Connection, link: int) -> StoredLink:
    config, tally = db.execute("SELECT record, tally FROM links WHERE key = ?", [link]).fetchone()
    tail = db.execute(
        "SELECT end_bit, is_cut FROM queue WHERE link = ? ORDER BY 1 DESC, 2 DESC LIMIT 1", [link]
    ).fetchone()
    wrong = db.execute(
        "SELECT frame FROM wrong_frames WHERE link = ? AND frame >= json_extract(?, '$.frame')",
        [link, tally],
    )
    return StoredLink(link, config, tally, Mark(*tail or (0, True)), [row[0] for row in wrong])


def add_link(db: Connection, link_id: str, config: str) -> StoredLink:
    added = db.execute(
        """INSERT INTO links (id, record, tally) VALUES (?, ?, '{"frame": 0}')""", [link_id, config]
    )
    return _load_link(db, added.lastrowid or 0)


def update_config(db: Connection, link: int, config: str) -> None:
    db.execute("UPDATE links SET record = ? WHERE key = ?", [config, link])


def delete_link(db: Connection, link: int, link_id: str, uid: str) -> None:
    """Its row in `farewells`, a pending drop, stays until the peers have dropped the link too."""
    db.execute("DELETE FROM links WHERE key = ?", [link])
    db.execute("INSERT INTO farewells VALUES (?, ?)", [uid, link_id])


def load_pending_drops(db: Connection) -> list[tuple[str, str]]:
    return db.execute("SELECT id, uid FROM farewells ORDER BY rowid").fetchall()


def delete_pending_drop(db: Connection, uid: str) -> None:
    db.execute("DELETE FROM farewells WHERE uid = ?", [uid])


def knows_key(db: Connection, link: int, key: str) -> bool:
    found = db.execute("SELECT 1 FROM receipts WHERE link = ? AND key = ?", [link, key])
    return found.fetchone() is not None


def find_post(db: Connection, link: int, post: Post) -> int | None:
    """The first bit of the earlier post with the same key, if there was one."""
    row = db.execute(
        "SELECT fingerprint, first_bit FROM receipts WHERE link = ? AND key = ?", [link, post.key]
    ).fetchone()
    if row is None:
        return None
    if row[0] != post.fingerprint():
        raise Refusal(409, "this Idempotency-Key was used for another post; give each its own key")
    return int(row[1])


def add_post(db: Connection, link: int, first_bit: int, post: Post, keep_keys_s: float) -> None:
    for offset in range(0, post.bit_count, 8 * CHUNK_BYTES):
        count = min(8 * CHUNK_BYTES, post.bit_count - offset)
        packed = post.packed[offset // 8 : offset // 8 + CHUNK_BYTES]
        end_bit = first_bit + offset + count
        db.execute("INSERT INTO queue VALUES (?, ?, 0, ?, ?)", [link, end_bit, count, packed])
    if post.flush:
        end_bit = first_bit + post.bit_count
        db.execute("INSERT OR IGNORE INTO queue VALUES (?, ?, 1, 0, x'')", [link, end_bit])
    if post.key is not None:
        now = time.time()
        db.execute(
            "DELETE FROM receipts WHERE link = ? AND posted_at < ?", [link, now - keep_keys_s]
        )
        db.execute(
            "INSERT INTO receipts VALUES (?, ?, ?, ?, ?)",
            [link, post.key, post.fingerprint(), first_bit, now],
        )


def forget_keys(db: Connection, link: int, keep: int) -> None:
    db.execute(
        "DELETE FROM receipts WHERE rowid IN (SELECT rowid FROM receipts WHERE link = ? "
        "ORDER BY posted_at DESC, rowid DESC LIMIT -1 OFFSET ?)",
        [link, keep],
    )


def read_chunks(db: Connection, link: int, after: Mark, enough_bits: int) -> list[Chunk]:
    rows = db.execute(
        "SELECT end_bit, is_cut, bit_count, packed FROM queue "
        "WHERE link = ? AND (end_bit, is_cut) > (?, ?) ORDER BY end_bit, is_cut LIMIT 1024",
        [link, *after],
    )
    chunks: list[Chunk] = []
    for end_bit, is_cut, bit_count, packed in rows:
        if bit_count and chunks and chunks[-1].mark.end_bit >= after.end_bit + enough_bits:
            break
        chunks.append(Chunk(Mark(end_bit, bool(is_cut)), bit_count, packed))
    rows.close()
    return chunks


def save_tally(db: Connection, link: int, tally: str, spent_bit: int, first_kept: int) -> None:
    """Store the counts, and forget bits up to `spent_bit` and wrong frames before `first_kept`."""
    db.execute("UPDATE links SET tally = ? WHERE key = ?", [tally, link])
    db.execute("DELETE FROM queue WHERE link = ? AND end_bit <= ?", [link, spent_bit])
    db.execute("DELETE FROM wrong_frames WHERE link = ? AND frame < ?", [link, first_kept])


def add_wrong_frames(db: Connection, link: int, frames: Sequence[FrameSent]) -> None:
    db.executemany(
        "INSERT OR REPLACE INTO wrong_frames VALUES (?, ?, ?, ?)",
        [(link, frame.index, frame.first_bit, frame.bit_count) for frame in frames],
    )


def audit(db: Connection, link: int, end: Position, stored: Sequence[str]) -> list[int]:
    """Of the frames that end at `end`, record and return those that differ from the posts."""
    first_bit = at = end.bit - sum(map(len, stored))
    posted = _read_bits(db, link, first_bit, end.bit)
    wrong = []
    for index, bits in enumerate(stored, end.frame - len(stored)):
        if not posted.startswith(bits, at - first_bit):
            wrong.append(FrameSent(index, at, len(bits), 0, 0, True))
        at += len(bits)
    add_wrong_frames(db, link, wrong)
    return [frame.index for frame in wrong]


def _read_bits(db: Connection, link: int, start: int, end: int) -> str:
    """As far as they have been posted."""
    bits, after = "", Mark(start, True)
    while after.end_bit < end and (chunks := read_chunks(db, link, after, end - after.end_bit)):
        for chunk in chunks:
            bits += bits_to_str(chunk.bits_from(after.end_bit)[: max(end - after.end_bit, 0)])
            after = chunk.mark
    return bits


def forget_wrong_frames(db: Connection, link: int, first: int) -> None:
    db.execute("DELETE FROM wrong_frames WHERE link = ? AND frame >= ?", [link, first])


def find_wrong_frames(db: Connection, link: int, frames: int, start: int, end: int) -> WrongFrames:
    """The wrong ones among the first `frames` frames that overlap bits `start` to `end`."""
    where = (
        "FROM wrong_frames WHERE link = ? AND frame < ? "
        "AND first_bit + bit_count > ? AND first_bit < ?"
    )
    values = [link, frames, start, end]
    rows = db.execute(
        f"SELECT frame, first_bit, bit_count {where} ORDER BY frame LIMIT {LISTED_WRONG_FRAMES}",
        values,
    )
    return WrongFrames(
        errors=[FramePlace(index=row[0], first_bit=row[1], bit_count=row[2]) for row in rows],
        count=db.execute(f"SELECT count(*) {where}", values).fetchone()[0],
    )
