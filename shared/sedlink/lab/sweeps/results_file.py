"""A sweep's CSV file. Rows are only ever appended, and each sums up its point so far.

Only the `format` and `checkpoint` columns are read back, so it does not matter how a spreadsheet
rounds, sorts or respells the rest. New rows follow the layout in which the file was last saved.
"""

import codecs
import csv
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from sedlink.errors import InputError, SedlinkError
from sedlink.lab.files import write_whole
from sedlink.lab.result import ADDED_IN, ADDED_SETTINGS, Cell, Result
from sedlink.lab.sweeps import checkpoint

# A row is in the oldest format that has its settings, so that earlier releases can still read it.
FORMAT_VERSION = max(ADDED_IN)
DELIMITERS = ",;\t|"
# UTF-32's marks come first, since one of them starts with one of UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True)
class Layout:
    """`columns` is empty until there is a header. The rows we write are plain ASCII."""

    columns: tuple[str, ...] = ()
    encoding: str = "latin-1"
    delimiter: str = ","
    newline: str = "\n"
    decimal_comma: bool = False

    def encode(self, cells: Iterable[Cell]) -> bytes:
        line = io.StringIO()
        writer = csv.writer(line, delimiter=self.delimiter, lineterminator=self.newline)
        writer.writerow(map(self._spell, cells))
        return line.getvalue().encode(self.encoding)

    def _spell(self, cell: Cell) -> Cell:
        if not isinstance(cell, float):
            return cell
        return f"{cell:.10g}".replace(".", "," if self.decimal_comma else ".")


def read_results(path: str | PathLike[str]) -> list[Result]:
    """The furthest result of each point in a sweep's file, in order of first appearance."""
    if not (file := Path(path).expanduser()).exists():
        raise InputError(f"{path} does not exist: give the file that `sedlink sweep` wrote")
    return list(ResultsFile(file).results.values())


class ResultsFile:
    _layout: Layout
    _ends_in_newline: bool
    _torn_at: int | None
    """Where a last row that was cut short begins."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.results: dict[str, Result] = {}
        # How the file stood when we last wrote it. Any other state is read again before a write.
        self._stamp: tuple[int, int, int] | None = None
        try:
            self._load(path.read_bytes() if path.exists() else b"")
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error

    def append(self, results: Iterable[Result] = ()) -> None:
        """With no results, this only proves that the file can be written."""
        results = list(results)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            while not self._try_to_append(results):
                pass
        except OSError as error:
            raise SedlinkError(
                f"cannot write {self.path}: {error.strerror}. Mend that and run the sweep again"
            ) from error
        self.results.update((result.id, result) for result in results)

    def _try_to_append(self, results: list[Result]) -> bool:
        """False if a new file has taken the place of the one that was opened."""
        with _locked(self.path) as file:
            if not os.path.samestat(os.fstat(file.fileno()), self.path.stat()):
                return False
            # Another sweep or a spreadsheet may have written to it meanwhile.
            if _stamp(file) != self._stamp:
                self._load(self.path.read_bytes())
            self._stamp, columns = None, self._layout.columns
            missing = {name for result in results for name in _added_in(result)} - set(columns)
            if columns and missing:
                self._add_column(min(missing))
                return False
            self._write(file, list(map(_row, results)))
            self._stamp = _stamp(file)
            return True

    def _add_column(self, name: str) -> None:
        """An older file needs it, or points that differ only there would look the same."""
        mark, encoding, lines = _decode(self.path.read_bytes())
        header = self._find_header(lines)
        cells = {header: name} | {
            number - 1: "" if ADDED_SETTINGS[name] is None else ADDED_SETTINGS[name]
            for number, row in self._rows(lines, header)
            if _is_ours(row) and len(row) == len(self._layout.columns)
        }
        for index, cell in cells.items():
            text = lines[index].rstrip("\r\n")
            lines[index] = f"{text}{self._layout.delimiter}{cell}{lines[index][len(text) :]}"
        write_whole(self.path, mark + "".join(lines).encode(encoding))

    def _write(self, file: BinaryIO, rows: list[dict[str, Cell]]) -> None:
        layout = self._layout
        data = b"" if self._ends_in_newline else layout.newline.encode(layout.encoding)
        if rows and not layout.columns:
            layout = replace(layout, columns=tuple(rows[0]))
            data += layout.encode(layout.columns)
        data += b"".join(layout.encode(row.get(name) for name in layout.columns) for row in rows)
        if self._torn_at is not None:
            file.truncate(self._torn_at)
        end = file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[file.write(data) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(end)
            raise
        self._layout, self._ends_in_newline, self._torn_at = layout, True, None

    def _load(self, data: bytes) -> None:
        self._ends_in_newline = True
        self._torn_at = None
        mark, encoding, lines = _decode(data)
        self._layout = Layout(encoding=encoding)
        if not "".join(lines).strip():
            return
        header = self._find_header(lines)
        self._ends_in_newline = lines[-1].endswith(("\n", "\r"))
        for number, row in self._rows(lines, header):
            result = checkpoint.unpack(row.get("checkpoint", ""))
            version = re.fullmatch(r"sweep-(\d{1,9})", row.get("format", ""), re.IGNORECASE)
            if version and int(version[1]) > FORMAT_VERSION:
                raise InputError(
                    f"{self.path} line {number} is in format {version[0]}, and this sedlink reads"
                    f" up to sweep-{FORMAT_VERSION}: upgrade sedlink, or write to another file"
                )
            if result:
                self._keep(result, row)
            elif number == len(lines) and not self._ends_in_newline and _is_ours(row):
                self._torn_at = len(mark) + len("".join(lines[:-1]).encode(encoding))
                self._ends_in_newline = True
            elif _is_ours(row) or version:
                raise InputError(
                    f"{self.path} line {number}: the checkpoint cell is damaged. Delete that row;"
                    " the point then resumes from its row before, or starts again"
                )

    def _find_header(self, lines: list[str]) -> int:
        for number, line in enumerate(lines):
            for delimiter in DELIMITERS if "checkpoint" in line.lower() else "":
                names = tuple(_clean(name).lower() for name in _split([line], delimiter)[0][1])
                if {"format", "checkpoint"} <= set(names):
                    newline = line[len(line.rstrip("\r\n")) :] or "\n"
                    self._layout = replace(
                        self._layout, columns=names, delimiter=delimiter, newline=newline
                    )
                    return number
        raise InputError(
            f"{self.path} is not a sweep's CSV file: no header names the columns format and"
            " checkpoint. Name another file; if a spreadsheet saved it, save it as CSV with both"
        )

    def _rows(self, lines: list[str], header: int) -> Iterator[tuple[int, dict[str, str]]]:
        try:
            rows = _split(lines[header + 1 :], self._layout.delimiter)
        except csv.Error as error:
            raise InputError(f"{self.path} is not valid CSV: {error}") from error
        for number, cells in rows:
            row = dict(zip(self._layout.columns, map(_clean, cells), strict=False))
            yield header + 1 + number, row

    def _keep(self, result: Result, row: dict[str, str]) -> None:
        known = self.results.get(result.id)
        if known is None or result.progress >= known.progress:
            self.results[result.id] = result
        if self._layout.delimiter != "," and "," in row.get("error_high", ""):
            self._layout = replace(self._layout, decimal_comma=True)


def _decode(data: bytes) -> tuple[bytes, str, list[str]]:
    """The byte-order mark, the encoding and the lines."""
    # Latin-1 reads any single-byte code page, and UTF-8, well enough to find ASCII columns.
    mark = next((mark for mark in MARKS if data.startswith(mark)), b"")
    encoding = "latin-1" if mark in (b"", codecs.BOM_UTF8) else MARKS[mark]
    text = data[len(mark) :].decode(encoding, "replace")
    return mark, encoding, io.StringIO(text, newline="").readlines()


@contextmanager
def _locked(path: Path) -> Iterator[BinaryIO]:
    """Opened to append, once no other sweep is writing."""
    with path.open("ab", buffering=0) as file:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # Some clusters' file systems have no locks.
                fcntl.flock(file, fcntl.LOCK_EX)
        yield file


def _stamp(file: BinaryIO) -> tuple[int, int, int]:
    status = os.fstat(file.fileno())
    return status.st_ino, status.st_size, status.st_mtime_ns


def _added_in(result: Result) -> set[str]:
    return {name for name, old in ADDED_SETTINGS.items() if result.settings[name] != old}


def _row(result: Result) -> dict[str, Cell]:
    used = [version for version, added in ADDED_IN.items() if added.keys() & _added_in(result)]
    return {
        "point": result.id,
        **result.row(),
        "sedlink": "v" + metadata.version("sedlink"),
        "format": f"sweep-{max(used, default=1)}",
        "checkpoint": checkpoint.pack(result),
    }


def _is_ours(row: dict[str, str]) -> bool:
    """Tells our rows, even cut short, from a user's notes and totals."""
    return bool(re.fullmatch(r"p[0-9a-f]{0,16}", row.get("point", "")))


def _split(lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    # A checkpoint with a wide histogram can pass the module's limit, which is 128 KiB.
    csv.field_size_limit(max(csv.field_size_limit(), checkpoint.MAX_JSON_BYTES))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    return [(reader.line_num, cells) for cells in reader]


def _clean(cell: str) -> str:
    # A no-break space is the bytes C2 A0 when UTF-8 is read as Latin-1.
    return cell.strip(" \t\r\n\xc2\xa0'")
