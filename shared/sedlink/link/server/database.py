"""A service's SQLite file: one owner, one thread, and a commit that survives a power cut.

Even a deletion needs room, for its journal. So a reserve file lies beside the database, and is
given up while a deletion needs its room. The journal is kept well below the reserve's size, so
that it can then be emptied into the database.
"""

import asyncio
import fcntl
import os
import shutil
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from pydantic import ValidationError

from sedlink.errors import SedlinkError
from sedlink.link.server.refusals import Refusal
from sedlink.link.settings import MIB, Role
from sedlink.model.spec import STORED, Model, describe_error

# 2: specs and counts have fields that 0.2.0 refuses. Its own records are upgraded as they load.
FORMAT_VERSION = 2
RESERVE_BYTES = 4 * MIB
PAGE_BYTES = 4096
# A larger file is not read through at each start. Its damage shows when a request meets it.
CHECKED_BYTES = 64 * MIB

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class DataError(SedlinkError):
    """The data directory cannot be used at all."""


class StorageError(Refusal):
    """A transaction failed and was rolled back."""


class Database:
    """Runs transactions in the order they were asked for, off the event loop.

    The table `links` has a row for each link. Other tables refer to its `key` as `link`.
    """

    def __init__(self, directory: Path, role: Role, schema: str) -> None:
        self.path = directory / f"{role}.db"
        self._role: Role = role
        self._reserve = self.path.with_suffix(".reserve")
        with ExitStack() as opened:
            try:
                directory.mkdir(parents=True, exist_ok=True)
                # The kernel drops this lock with the process, however that ends.
                lock = opened.enter_context(self.path.with_suffix(".lock").open("a"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                disk_bytes = shutil.disk_usage(directory).total
                self._reserve_bytes = min(RESERVE_BYTES, disk_bytes // 16 or RESERVE_BYTES)
                self._give_up_reserve()
                self._db = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
                opened.callback(self._db.close)
                self._prepare(schema)
                self._purge()
            except BlockingIOError:
                raise DataError(
                    f"another {role} is using {directory}; stop it, or choose another --data"
                ) from None
            except (OSError, sqlite3.Error, UnicodeError) as error:
                if _is_damage(error):
                    raise self.damaged(error) from None
                raise DataError(
                    f"cannot use {self.path} ({error}); choose another --data"
                ) from None
            self._thread = opened.enter_context(ThreadPoolExecutor(1, "database"))
            self._opened = opened.pop_all()

    def damaged(self, cause: object) -> DataError:
        brief = " ".join(str(cause).split())
        remedy = "restore it from a copy, or move it away to start without its links"
        return DataError(f"{self.path} is damaged ({brief:.120}); {remedy}")

    async def run(
        self,
        work: Callable[Concatenate[sqlite3.Connection, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """Run `work` as one transaction. If the caller is cancelled, it may still commit."""
        return await self._on_thread(self._transact, lambda: work(self._db, *args, **kwargs))

    async def run_deletion(
        self,
        work: Callable[Concatenate[sqlite3.Connection, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """The same on a full disk too, for `work` that deletes a link. Its other rows follow."""
        return await self._on_thread(self._delete, lambda: work(self._db, *args, **kwargs))

    def close(self) -> None:
        self._opened.close()

    def _prepare(self, schema: str) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise DataError(
                f"{self.path} has format version {version}, and this sedlink reads up to "
                f"{FORMAT_VERSION}; upgrade sedlink, or choose another --data"
            )
        if self.path.stat().st_size <= CHECKED_BYTES:
            (finding,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
            if finding != "ok":
                raise self.damaged(finding)
        if version == 0:
            self._db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        # Without fullfsync, macOS leaves a commit in the drive's cache.
        self._db.executescript(f"""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            PRAGMA fullfsync = ON;
            PRAGMA secure_delete = FAST;
            PRAGMA journal_size_limit = {self._reserve_bytes // 2};
            PRAGMA wal_autocheckpoint = 0;
        """)
        if version < FORMAT_VERSION:
            tables = "" if version else schema
            self._db.executescript(
                f"BEGIN; {tables}; PRAGMA user_version = {FORMAT_VERSION}; COMMIT"
            )

    async def _on_thread(
        self, run: Callable[[Callable[[], Result]], Result], work: Callable[[], Result]
    ) -> Result:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, run, work)
        except sqlite3.IntegrityError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_CONSTRAINT_FOREIGNKEY:
                raise
            raise Refusal(404, "the link has just been deleted; create it again") from error
        except sqlite3.DatabaseError as error:
            if _is_damage(error):
                raise StorageError(507, str(self.damaged(error))) from error
            remedy = "delete a link, free some space, or check the disk"
            raise StorageError(
                507, f"the {self._role} cannot use its disk ({error}); {remedy}"
            ) from error

    def _transact(self, work: Callable[[], Result]) -> Result:
        with self._db:
            self._db.execute("BEGIN")
            return work()

    def _delete(self, work: Callable[[], Result]) -> Result:
        # A cascade would need room in the journal for all that it deletes.
        self._db.executescript("PRAGMA foreign_keys = OFF; PRAGMA wal_autocheckpoint = 0")
        try:
            return self._transact(work)
        except sqlite3.OperationalError:
            self._give_up_reserve()
            with suppress(sqlite3.OperationalError):
                return self._transact(work)
            self._empty_journal()
            return self._transact(work)
        finally:
            self._purge()

    def _purge(self) -> None:
        """Give the room of deleted links back to the disk, and return to ordinary work."""
        try:
            self._delete_orphans()
            self._in_batches(self._shrink)
            self._empty_journal()
        finally:
            pages = self._reserve_bytes // 4 // PAGE_BYTES
            self._db.executescript(f"PRAGMA foreign_keys = ON; PRAGMA wal_autocheckpoint = {pages}")
        with suppress(OSError):
            if not self._reserve.exists() or self._reserve.stat().st_size < self._reserve_bytes:
                # Random, since a file system may compress zeros away.
                self._reserve.write_bytes(os.urandom(self._reserve_bytes))

    def _delete_orphans(self) -> None:
        referring = self._db.execute(
            "SELECT t.name, group_concat(c.name) FROM sqlite_master t, pragma_table_info(t.name) c "
            "WHERE t.type = 'table' AND t.sql LIKE '%REFERENCES links%' AND c.pk GROUP BY t.name"
        )
        for table, key in referring.fetchall():
            link, following = 0, f"SELECT min(link) FROM {table} WHERE link > ?"
            while link := self._db.execute(following, [link]).fetchone()[0]:
                if not self._db.execute("SELECT 1 FROM links WHERE key = ?", [link]).fetchone():
                    self._in_batches(partial(self._delete_rows, table, key, link))

    def _in_batches(self, step: Callable[[int], bool]) -> None:
        """Repeat `step` while it finds work, in batches as large as the disk has room for."""
        size = 2**16
        while size:
            try:
                if not step(size):
                    return
            except sqlite3.OperationalError:
                size //= 4
                self._give_up_reserve()
            self._empty_journal()

    def _delete_rows(self, table: str, key: str, link: int, count: int) -> bool:
        rows = f"SELECT {key} FROM {table} WHERE link = {link} LIMIT {count}"
        return self._db.execute(f"DELETE FROM {table} WHERE ({key}) IN ({rows})").rowcount == count

    def _shrink(self, pages: int) -> bool:
        before = self._db.execute("PRAGMA page_count").fetchone()
        self._db.executescript(f"PRAGMA incremental_vacuum({pages})")
        return bool(self._db.execute("PRAGMA page_count").fetchone() != before)

    def _empty_journal(self) -> None:
        """Only if it fits, since a checkpoint that fails keeps the room that it took."""
        with suppress(sqlite3.OperationalError, OSError):
            (pages,) = self._db.execute("PRAGMA page_count").fetchone()
            growth_bytes = pages * PAGE_BYTES - self.path.stat().st_size
            if growth_bytes > shutil.disk_usage(self.path).free:
                self._give_up_reserve()
            if growth_bytes <= shutil.disk_usage(self.path).free:
                self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()

    def _give_up_reserve(self) -> None:
        with suppress(OSError):
            self._reserve.unlink()


def read_stored(model: type[Model], text: str) -> Model:
    """A record that holds a spec. It opens even if a new link with that spec would be refused."""
    try:
        return model.model_validate_json(text, context=STORED)
    except ValidationError as error:
        if all(each["loc"][-1:] == ("code",) for each in error.errors()):
            remedy = "install that code again, or choose another --data"
            raise StorageError(507, f"a stored link's {describe_error(error)}; {remedy}") from None
        raise


def _is_damage(error: Exception) -> bool:
    """Whether the fault lies in the file's content, and not in the disk."""
    name = getattr(error, "sqlite_errorname", "")
    unreadable = isinstance(error, UnicodeError) or "Could not decode" in str(error)
    return unreadable or name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR"))
