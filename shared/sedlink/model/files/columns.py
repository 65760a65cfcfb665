"""Where in a table a recording stands: its column, its header, and the column that counts."""

import re
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from sedlink.errors import InputError
from sedlink.model.files.content import is_missing, is_total, number_in
from sedlink.model.files.headers import is_sequence, is_time, meaning

_WRAPPED_COLUMNS = 8
"""A table of bits this wide is one pattern, wrapped. A narrower one may be several signals."""

_COUNT = re.compile(
    r"(?P<hex>0[xX][\da-fA-F]{1,12})|(?P<digits>\d{1,15}|[1-9]\d{0,2}(?:[,. ']\d{3}){1,4})"
    r"(?:[.,]00?)?"
)
_WORDS = {"false": "0", "true": "1", "no": "0", "yes": "1", "falsch": "0", "wahr": "1"}


class Columns(NamedTuple):
    """A `column` of None means that every cell is a part of the pattern."""

    column: int | None
    name: str
    counter: int | None = None
    counter_name: str = ""


def separator_of(lines: list[str]) -> str:
    data = [line for line in lines if not re.search(r"[^\W\deE_]{2}", line)] or lines
    line = data[len(data) // 2].strip(" ")
    if re.fullmatch(r"(\S+ +)*[01],00+([eE]\S+)?", line):  # A decimal comma.
        return " "
    return next((mark for mark in "\t;|," if mark in line), " ")


def numbers_alone(rows: list[list[str]]) -> tuple[list[str], int] | None:
    """The header and the column of sequence numbers, in a log that has no column of 0 and 1."""
    found = None  # A title may speak of packets too, so the lowest such row counts.
    for start, header in enumerate(rows):
        if places := [place for place, name in enumerate(header) if is_sequence(name)]:
            below = _cells_by_column(rows[start + 1 :], len(header))
            if places[0] < len(below) and _is_numbered(below[places[0]]):
                has_bits = any(map(_is_binary, below)) or all(map(is_run, below[places[0]]))
                # Longer names, such as rx_power and received_at, describe a packet that came.
                said = [(meaning(name, "erasures"), name.isalpha()) for name in header]
                named = any(each and (is_word or not each[1]) for each, is_word in said)
                found = None if has_bits or named else (header, places[0])
    return found


def find_columns(rows: list[list[str]], remark: list[str], kind: str) -> Columns:
    """The header is a row without bits that is as wide as the data, or else the `remark`."""
    data = [row for row in rows if any(map(bit_in, row)) and not is_total(row)]
    data = [row for row in data if not is_prose(row, [])] or data
    labelled = [row for row in rows if not any(map(bit_in, row))]
    above = [remark, *takewhile(lambda row: is_prose(row, []) or set(row) <= {"", "-"}, rows)]
    titles = [" ".join(filter(None, row)) for row in above]
    titles = [each for each in titles if meaning(each, kind) or not is_missing(each)]
    title = next((each for each in reversed(titles) if each[:1].isalnum()), "")
    if len(data) < 2 and not (data and any(len(row) == len(data[0]) > 1 for row in labelled)):
        return Columns(None, title)
    width = max(map(len, data))
    if has_runs(data) and all(is_run(cell) for row in data for cell in row if cell):
        return Columns(None, title)
    columns = _cells_by_column(data, width)
    # R leaves out the header of its row names.
    headers = [row for row in [*labelled, remark] if len(row) == width and any(row)]
    headers += [["", *row] for row in above[1:] if len(row) == width - 1]
    header = max(headers, key=lambda row: _worth(row, kind), default=[""] * width)
    header = [title] if width == 1 else header
    column = _column(columns, header, kind)
    if column is None:
        return Columns(None, title)
    others = [place for place in range(len(columns)) if place != column]
    counters = [p for p in others if is_sequence(header[p]) and _is_numbered(columns[p])]
    counters = [p for p in counters if not meaning(header[p], kind)]
    counters += [p for p in others if _counts(columns[p]) and not is_time(header[p])]
    counter = counters[0] if counters else None
    return Columns(column, header[column], counter, "" if counter is None else header[counter])


def _worth(row: list[str], kind: str) -> tuple[bool, int]:
    """As a header. A title leaves most cells empty, and a row of units names nothing."""
    names = [cell for cell in row if cell.strip("-")]
    telling = sum(bool(meaning(name, kind)) or is_sequence(name) for name in names)
    return 2 * len(names) > len(row), telling


def _cells_by_column(rows: list[list[str]], width: int) -> list[list[str]]:
    return [[row[place] for row in rows if cell_at(row, place)] for place in range(min(width, 200))]


def _column(columns: list[list[str]], header: list[str], kind: str) -> int | None:
    """The one column that holds the pattern, or None if every cell is a part of it."""
    binary = [place for place, cells in enumerate(columns) if _is_binary(cells)]
    varied = [place for place in binary if len(set(map(bit_in, columns[place]))) > 1]
    said = [meaning(name, kind) for name in header]
    # Beside another signal, "received" may be the bits that came.
    faults, successes, neutral = (
        [place for place, each in enumerate(said) if each in wanted]
        for wanted in (
            [(kind, False)],
            [(kind, True)] * (kind == "errors" or len(varied) < 2),
            [("", False), ("", True), ("errors", True)],
        )
    )
    choices = [[p for p in named if p in binary] for named in (faults, successes, neutral)]
    for choice in [choices[0], faults] if faults and not choices[1] else [*choices, binary]:
        if len(choice) == 1:
            return choice[0]
    if not binary or (len(binary) >= _WRAPPED_COLUMNS and not any(header)):
        return None
    raise InputError(
        f"{len(binary)} columns hold 0 and 1; keep only the recording's, or head it with {kind}"
    )


def _is_binary(cells: list[str]) -> bool:
    return 2 * sum(bool(bit_in(cell)) for cell in cells) > len(cells) and not _is_index(cells)


def _is_numbered(cells: list[str]) -> bool:
    return 2 * sum(count_in(cell) is not None for cell in cells) > len(cells)


def _counts(cells: list[str]) -> bool:
    """Whether whole numbers mostly rise by 1, and never stand still as a running total does."""
    numbers = [number for number in map(number_in, cells) if number is not None and number % 1 == 0]
    steps = np.diff(numbers).tolist()
    return len(steps) > 1 and 0 not in steps and 2 * steps.count(1) >= len(steps)


def count_in(cell: str) -> int | None:
    """A sequence number, perhaps in hexadecimal, with ".0", or with its thousands set apart."""
    if (match := _COUNT.fullmatch(cell)) is None:
        number = number_in(cell) if "e" in cell.lower() else None  # as np.savetxt writes it
        return int(number) if number is not None and number % 1 == 0 <= number < 1e15 else None
    return int(cell, 16) if match["hex"] else int(re.sub(r"\D", "", match["digits"]))


def has_runs(rows: list[list[str]]) -> bool:
    """Whether the digits are written together, as in 0001 0010."""
    lengths = [len(cell) for row in rows for cell in row[:100] if is_run(cell)]
    return bool(lengths) and 2 * lengths.count(1) <= len(lengths)


def _is_index(cells: list[str]) -> bool:
    return len(cells) > 2 and [number_in(cell) for cell in cells[-3:]] in ([0, 1, 2], [1, 2, 3])


def is_wordless_header(row: list[str], sample: list[list[str]]) -> bool:
    """pandas heads an unnamed column with 0, and a row of units has dashes."""
    if row == ["", "0"]:
        return cell_at(sample[-1], 0) != "" and any(other[0] == "0" for other in sample[:5])
    if "-" in row:
        return all(number_in(cell) is None and not bit_in(cell) for cell in row)
    return len(row) > 1 and not any(row)


def is_prose(row: list[str], cells: list[str]) -> bool:
    """Whether a row begins with a word, and is not a damaged part of the pattern."""
    first = next(filter(None, row), "")
    return (
        sum(map(str.isalpha, first)) >= max(first.count("0") + first.count("1"), 1)
        and not bit_in(first)
        and not any(map(is_missing, cells))
        and sum(bool(bit_in(cell)) for cell in row) < max(len(row) / 2, 1)
    )


def cell_at(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def is_run(cell: str) -> bool:
    return bool(cell) and not cell.strip("01")


@lru_cache(maxsize=256)
def bit_in(cell: str) -> str:
    """The digit that one cell stands for, or nothing."""
    if len(cell) > 1 and (is_run(cell) or len(cell) > 40):
        return ""
    return {0.0: "0", 1.0: "1", None: _WORDS.get(cell.lower(), "")}.get(number_in(cell), "")
